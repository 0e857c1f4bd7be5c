//go:build linux

package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// roleCommand is the first argument of a subprocess: "role NAME DIR ARG...".
const roleCommand = "role"

// The files in the temporary directory with which all gNMI is encrypted.
const (
	caFile     = "ca.pem"
	routerFile = "router.pem"
)

func runRole(ctx context.Context, name string, args []string) error {
	switch {
	case name == "echo":
		return echo()
	case name == "replay" && len(args) == 3:
		return serveReplay(ctx, args[0], args[1], args[2])
	case name == "stock-routes" && len(args) == 2:
		return stockRoutes(ctx, args[0], args[1])
	case name == "stock-counters" && len(args) > 2:
		return stockCounters(ctx, args[0], args[1], args[2:])
	default:
		return fmt.Errorf("no role %s with arguments %q", name, args)
	}
}

// echo is the least that a Go UDP server does: a read and a write for each
// packet, with no allocation. It runs until it is killed.
func echo() error {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return fmt.Errorf("echo: %w", err)
	}
	fmt.Println(conn.LocalAddr())
	for buffer := make([]byte, 1<<16); ; {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err == nil {
			_, err = conn.WriteToUDPAddrPort(buffer[:n], from)
		}
		if err != nil {
			return fmt.Errorf("echo: %w", err)
		}
	}
}

func serveRouter(size synthetic.Config, config target.Config) (*synthetic.Router, *target.Server, error) {
	router, err := synthetic.New(size)
	if err != nil {
		return nil, nil, err
	}
	server, err := target.Serve(router, config)
	return router, server, err
}

func writeCertificates(dir string) error {
	ca, err := target.NewCA()
	if err != nil {
		return err
	}
	certificate, err := ca.Issue("127.0.0.1")
	if err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(dir, caFile), ca.PEM, 0o600),
		os.WriteFile(filepath.Join(dir, routerFile), append(certificate.CertPEM, certificate.KeyPEM...), 0o600))
}

func routerTLS(dir string) (*tls.Config, error) {
	file := filepath.Join(dir, routerFile)
	certificate, err := tls.LoadX509KeyPair(file, file)
	if err != nil {
		return nil, fmt.Errorf("router's certificate: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}}, nil
}

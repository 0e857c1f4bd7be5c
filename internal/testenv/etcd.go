package testenv

import (
	"errors"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// EtcdArgs returns the arguments of an etcd of one member, with its URLs for clients and peers.
func EtcdArgs(dir, client, peer string) []string {
	return []string{
		"--data-dir", dir, "--unsafe-no-fsync", "--listen-client-urls", client, "--advertise-client-urls", client,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default=" + peer,
	}
}

// Etcd starts an etcd on loopback and returns its URL, which is https if args give it a
// certificate. The test is [Slow].
func Etcd(t testing.TB, args ...string) (url string) {
	t.Helper()
	Slow(t)
	scheme := "http://"
	if slices.Contains(args, "--cert-file") {
		scheme = "https://"
	}
	var etcd *Process
	Eventually(t, func() error {
		// Another test may take the port before etcd does.
		if etcd == nil || strings.Contains(etcd.Output.String(), "address already in use") {
			url = scheme + freeTCP(t)
			etcd = Start(t, exec.Command(Program(t, "etcd"), append(EtcdArgs(t.TempDir(), url, "http://127.0.0.1:0"), args...)...))
		}
		if !strings.Contains(etcd.Output.String(), "ready to serve client requests") {
			return errors.New("etcd is not ready")
		}
		return nil
	})
	return url
}

func freeTCP(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

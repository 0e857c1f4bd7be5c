// Package lab runs real routers on loopback: embedded GoBGP speakers that peer
// with each other and serve their live state as OpenConfig over gNMI. It needs
// no privileges and uses only free ports.
//
// [Start] builds this network:
//
//	router  AS          identifier  peer         is           session
//	r1      64501       192.0.2.1   127.0.0.2    r2           iBGP, add-path, IPv4 and IPv6; r2 is a reflector client
//	                                127.0.0.3    r3           eBGP, IPv4
//	                                ::1          r3           eBGP, IPv6
//	                                127.0.0.13   r3           eBGP, IPv4, in r1's VRF blue
//	r2      64501       192.0.2.2   127.0.0.1    r1
//	                                127.0.0.3    r3           eBGP, IPv4
//	                                127.0.0.99   nobody       enabled, and always idle
//	r3      4200000003  192.0.2.3   127.0.0.1    r1
//	                                127.0.0.2    r2
//	                                ::1          r1
//	                                127.0.0.11   r1's VRF
//
// Sessions whose addresses the machine lacks are left out. Where 127.0.0.1 is
// the only IPv4 loopback address, as on macOS, r1 and r2 both use it and r3 has
// just its IPv6 session.
//
// With [Config.LinkLocal], r1 also has the peers fe80::2%Port-Channel1, which is r2, and
// fe80::2%Ethernet3, which is r3. Both see r1 as fe80::1 on the interface of the same name.
//
// Each router has made-up interfaces, processors, memory and cards; see package hardware.
//
// What r2 announces reaches r1 unchanged. What r1 announces reaches r2 with an
// originator and a cluster list.
//
// The sub-packages have the gNMI server, and routers that need no BGP.
package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// startTimeout bounds the wait for sessions, which takes about two seconds.
const startTimeout = time.Minute

// Config describes a lab. The zero value serves plaintext gNMI to anyone.
type Config struct {
	// Server has the TLS, Auth and Quirks of every router's gNMI server.
	Server target.Config
	// LinkLocal adds two IPv6 sessions between link-local addresses. Making such an address takes
	// privileges, so the sessions run on loopback like the others, and gNMI shows them renamed.
	LinkLocal bool
}

// A Lab is three routers.
type Lab struct {
	R1, R2, R3 *Router

	close func()
}

// Start starts a lab, and returns once its sessions are established and its
// routes have spread. The context bounds only that wait; the caller must Close
// the lab.
//
// Under the race detector a process runs one lab at a time, and Start waits for the previous one
// to close: starting a speaker writes variables that GoBGP shares among all.
func Start(ctx context.Context, config Config) (*Lab, error) {
	return start(ctx, config, canListen)
}

func start(ctx context.Context, config Config, usable func(netip.Addr) bool) (*Lab, error) {
	release, err := lockLab(ctx)
	if err != nil {
		return nil, fmt.Errorf("lab: %w", err)
	}
	l := &Lab{
		R1: newRouter("r1", 64501, "192.0.2.1"),
		R2: newRouter("r2", 64501, "192.0.2.2"),
		R3: newRouter("r3", 4200000003, "192.0.2.3"),
	}
	l.close = sync.OnceFunc(func() {
		for _, r := range l.Routers() {
			r.close()
		}
		release()
	})
	if err := l.boot(ctx, config, l.links(config, usable)); err != nil {
		l.Close()
		return nil, fmt.Errorf("lab: %w", err)
	}
	return l, nil
}

// Routers returns r1, r2 and r3.
func (l *Lab) Routers() []*Router { return []*Router{l.R1, l.R2, l.R3} }

// Close stops every router. A second Close does nothing.
//
// GoBGP may leave a goroutine of github.com/eapache/channels behind for a peer
// that had updates queued; a check for leaks must ignore those.
func (l *Lab) Close() { l.close() }

func (l *Lab) boot(ctx context.Context, config Config, links []link) error {
	// Every speaker starts before any has work to do; see lockLab.
	for _, r := range l.Routers() {
		if err := r.startSpeaker(listenAddresses(r, links)); err != nil {
			return fmt.Errorf("%s: %w", r.Name, err)
		}
	}
	for _, r := range l.Routers() {
		if err := r.serve(config.Server); err != nil {
			return fmt.Errorf("%s: %w", r.Name, err)
		}
	}
	if err := l.configure(links); err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for slices.ContainsFunc(links, link.unsettled) {
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for BGP sessions on loopback: %w", ctx.Err())
		case <-time.After(50 * time.Millisecond):
		}
	}
	var errs []error
	for _, r := range l.Routers() {
		errs = append(errs, r.change(func() error { return nil }))
	}
	return errors.Join(errs...)
}

func canListen(addr netip.Addr) bool {
	l, err := net.Listen("tcp", netip.AddrPortFrom(addr, 0).String())
	return err == nil && l.Close() == nil
}

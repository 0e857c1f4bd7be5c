package testenv

import (
	"net"
	"os/exec"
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
	if url = "http://" + freeTCP(t); strings.Contains(strings.Join(args, " "), "--cert-file") {
		url = strings.Replace(url, "http", "https", 1)
	}
	args = append(EtcdArgs(t.TempDir(), url, "http://"+freeTCP(t)), args...)
	Start(t, exec.Command(Program(t, "etcd"), args...)).Output.Await(t, "ready to serve client requests")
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

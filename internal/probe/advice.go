package probe

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// explain says which stage was at fault, and what to try.
func explain(err error, target config.Target) error {
	var failure *telemetry.Error
	if !errors.As(err, &failure) {
		return err
	}
	return fmt.Errorf("%s is at fault: %s\nWhat to try: %s", failure.Step, printable.Text(failure.Err.Error()), advice(failure, target.Connection))
}

func advice(failure *telemetry.Error, conn config.Connection) string {
	switch failure.Step {
	case telemetry.StepDNS:
		return "check the spelling of the name, or give the router's IP address"
	case telemetry.StepTCP:
		if errors.Is(failure, syscall.ECONNREFUSED) {
			return "enable gNMI on the router, and check the port: 57400 (IOS XR, Nokia), 6030 (EOS), 9339 (IOS XE, Cumulus), " +
				"50051 (NX-OS), 32767 (Junos), 8080 (SONiC)"
		}
		return "check the route to the router, its access lists, and that gNMI runs in the VRF that this address is in"
	case telemetry.StepTLS:
		return tlsAdvice(failure.Err, conn)
	case telemetry.StepCredentials:
		if conn.Username == "" && conn.Token == "" {
			return "give --username and --password, or --token"
		}
		return "check the password, and that the account may use gNMI; Cumulus needs --auth basic"
	case telemetry.StepPath:
		return "enable OpenConfig on the router and check that BGP is configured; if it refuses wildcards, " +
			"give --network-instances and --protocol-name; if it wants a target, --prefix-target; if it is slow, a longer --timeout"
	default:
		return "try a longer --timeout, and look at the router's limits on gNMI sessions and message size"
	}
}

func tlsAdvice(err error, conn config.Connection) string {
	var unverified *tls.CertificateVerificationError
	switch text := err.Error(); {
	case conn.Insecure:
		return "the router may want TLS: leave out --insecure, and give --tls-ca or --tls-fingerprint, or try --skip-verify"
	case errors.As(err, &tls.RecordHeaderError{}):
		return "the router does not speak TLS on this port: give --insecure"
	case errors.Is(err, config.ErrFingerprint):
		return "if the router has a new certificate, check its fingerprint there, and give that with --tls-fingerprint"
	case errors.As(err, &unverified):
		return certificateAdvice(unverified)
	case strings.Contains(text, "failed to parse certificate"):
		return "the router's certificate is malformed, and no flag can help: install another"
	case strings.Contains(text, "certificate"):
		return "the router wants a client certificate that it trusts: give --tls-cert and --tls-key"
	default:
		return "give --insecure if the router speaks plaintext, --tls-cert and --tls-key if it wants a client certificate, " +
			"or for an old one --tls-min-version and --tls-cipher-suites"
	}
}

func certificateAdvice(err *tls.CertificateVerificationError) string {
	cert := err.UnverifiedCertificates[0]
	sum := sha256.Sum256(cert.Raw)
	pin := "check the fingerprint on the router, and give --tls-fingerprint " + config.FormatFingerprint(sum[:])
	switch now := time.Now(); {
	case len(cert.DNSNames)+len(cert.IPAddresses) == 0:
		return "the certificate has no subject alternative name, so neither --tls-ca nor --tls-server-name can verify it: " + pin
	case now.Before(cert.NotBefore) || now.After(cert.NotAfter):
		return "the certificate is out of date: check both clocks and install a new one; or " + pin
	case errors.As(err, &x509.HostnameError{}):
		return "give a name that is in the certificate with --tls-server-name; or " + pin
	default:
		return "give the CA that signed the router's certificate with --tls-ca; or " + pin
	}
}

package config

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Client returns the settings for connecting. Without a CA it trusts the system's.
func (t TLS) Client() (*tls.Config, error) {
	c, pool, err := t.common()
	if err != nil {
		return nil, err
	}
	c.RootCAs, c.ServerName, c.InsecureSkipVerify = pool, t.ServerName, t.SkipVerify
	if t.Fingerprint != "" {
		// The handshake still proves that the server has the certificate's key.
		c.InsecureSkipVerify, c.VerifyConnection = true, t.verifyFingerprint
	}
	return c, nil
}

// Server returns the settings for listening, or nil if t has no certificate.
// With a CA, clients must show a certificate from it.
func (t TLS) Server() (*tls.Config, error) {
	if t.Cert == "" {
		return nil, nil
	}
	c, pool, err := t.common()
	if err != nil {
		return nil, err
	}
	if pool != nil {
		c.ClientCAs, c.ClientAuth = pool, tls.RequireAndVerifyClientCert
	}
	return c, nil
}

func (t TLS) common() (c *tls.Config, pool *x509.CertPool, err error) {
	c = &tls.Config{MinVersion: t.MinVersion, MaxVersion: t.MaxVersion, CipherSuites: t.CipherSuites}
	if t.Cert != "" {
		pair, err := t.keyPair()
		if err != nil {
			return nil, nil, err
		}
		c.Certificates = []tls.Certificate{pair}
	}
	if t.CA != "" {
		if pool, err = certPool(t.CA); err != nil {
			return nil, nil, fmt.Errorf("tls-ca: %w", err)
		}
	}
	return c, pool, nil
}

func (t TLS) keyPair() (tls.Certificate, error) {
	pair, err := tls.X509KeyPair([]byte(t.Cert), []byte(t.Key))
	if err != nil {
		return pair, fmt.Errorf("tls-cert and tls-key: %w", err)
	}
	return pair, nil
}

// certPool refuses a damaged certificate, which AppendCertsFromPEM would skip.
func certPool(text string) (*x509.CertPool, error) {
	pool, count := x509.NewCertPool(), 0
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		count++
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("certificate %d: %w", count, err)
		}
		pool.AddCert(cert)
	}
	if count == 0 {
		return nil, errors.New("the file holds no certificate in PEM form")
	}
	return pool, nil
}

// certificates sets the content of a PEM file of certificates.
func certificates(into *string) setter {
	return func(r *reader, n *node) error {
		if err := fileText(into)(r, n); err != nil || *into == "" {
			return err
		}
		// The check is cached by file name, because a large bundle is slow even to hash.
		type certificateFile string
		return r.once(certificateFile(n.text), func() error {
			_, err := certPool(*into)
			return err
		})
	}
}

// fileKeys are the keys that a client and a server share.
func (t *TLS) fileKeys() keys {
	return keys{
		{"tls-ca", certificates(&t.CA), localOnly},
		{"tls-cert", certificates(&t.Cert), localOnly},
		{"tls-key", fileText(&t.Key), localOnly},
	}
}

// checkTLS checks that the TLS keys fit together.
func (r *reader) checkTLS(t TLS) error {
	switch {
	case t.MaxVersion != 0 && t.MinVersion > t.MaxVersion:
		return errors.New("tls-min-version is above tls-max-version")
	case t.MaxVersion != 0 && t.MinVersion == 0 && t.MaxVersion < tls.VersionTLS12:
		return errors.New("a tls-max-version below 1.2 needs a tls-min-version too")
	case (t.Cert == "") != (t.Key == ""):
		return errors.New("tls-cert and tls-key go together")
	case t.Cert == "":
		return nil
	}
	return r.once([2]string{t.Cert, string(t.Key)}, func() error {
		_, err := t.keyPair()
		return err
	})
}

func tlsVersion(text string) (uint16, error) {
	switch text {
	case "":
		return 0, nil
	case "1", "1.0":
		return tls.VersionTLS10, nil
	case "1.1":
		return tls.VersionTLS11, nil
	case "1.2":
		return tls.VersionTLS12, nil
	case "1.3":
		return tls.VersionTLS13, nil
	}
	return 0, errors.New("must be 1.0, 1.1, 1.2 or 1.3")
}

// cipherSuite accepts the weak suites too, since the key exists for old routers.
func cipherSuite(text string) (uint16, error) {
	for _, suite := range slices.Concat(tls.CipherSuites(), tls.InsecureCipherSuites()) {
		if strings.EqualFold(suite.Name, text) {
			return suite.ID, nil
		}
	}
	return 0, errors.New("must be the IANA name of a suite that Go has, such as TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256")
}

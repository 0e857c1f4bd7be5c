package usm

import (
	"bytes"
	"crypto/aes"
	"encoding/hex"
	"testing"

	"github.com/gosnmp/gosnmp"
)

const password = "maplesyrup"

func engineID() []byte { return []byte{11: 2} }

// The vectors of RFC 3414 §A.3.
func TestKeyVectors(t *testing.T) {
	for _, tt := range []struct{ auth, master, localized string }{
		{"md5", "9faf3283884e92834ebc9847d8edd963", "526f5eed9fcce26f8964c2930787d82b"},
		{"sha", "9fb5cc0381497b3793528939ff788d5d79145211", "6695febc9288e36282235fc7151f128497b38f3f"},
	} {
		auth, _ := AuthNamed(tt.auth)
		master := auth.MasterKey([]byte(password))
		if got := hex.EncodeToString(master); got != tt.master {
			t.Errorf("%s: master key %s, want %s", tt.auth, got, tt.master)
		}
		if got := hex.EncodeToString(auth.localize(master, engineID())); got != tt.localized {
			t.Errorf("%s: localized key %s, want %s", tt.auth, got, tt.localized)
		}
	}
}

func TestExtendedKeysAgreeWithGosnmp(t *testing.T) {
	for authName, theirAuth := range map[string]gosnmp.SnmpV3AuthProtocol{"md5": gosnmp.MD5, "sha": gosnmp.SHA, "sha224": gosnmp.SHA224} {
		for privName, theirPriv := range map[string]gosnmp.SnmpV3PrivProtocol{
			"aes192": gosnmp.AES192, "aes256": gosnmp.AES256, "aes192c": gosnmp.AES192C, "aes256c": gosnmp.AES256C,
		} {
			theirs := &gosnmp.UsmSecurityParameters{
				AuthoritativeEngineID:  string(engineID()),
				AuthenticationProtocol: theirAuth, AuthenticationPassphrase: password,
				PrivacyProtocol: theirPriv, PrivacyPassphrase: password,
			}
			if err := theirs.InitSecurityKeys(); err != nil {
				t.Fatal(err)
			}
			auth, _ := AuthNamed(authName)
			priv, _ := PrivNamed(privName)
			if got := priv.key(auth, auth.MasterKey([]byte(password)), engineID()); !bytes.Equal(got, theirs.PrivacyKey) {
				t.Errorf("%s with %s: key %x, want %x", authName, privName, got, theirs.PrivacyKey)
			}
		}
	}
}

func newTestKeys(t *testing.T, privName string) *Keys {
	t.Helper()
	auth, _ := AuthNamed("sha256")
	priv, _ := PrivNamed(privName)
	keys, err := NewKeys(auth, []byte("one"), priv, []byte("two"), engineID())
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

// The vector is CFB128-AES128 of NIST SP 800-38A §F.3.13, cut to every length.
func TestCFBVector(t *testing.T) {
	key, _ := hex.DecodeString("2b7e151628aed2a6abf7158809cf4f3c")
	plain, _ := hex.DecodeString("6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51")
	want, _ := hex.DecodeString("3b3fd92eb72dad20333449f8e83cfb4ac8a64537a0b3a93fcde3cdad9f1ce58b")
	iv := IV{Boots: 0x00010203, Time: 0x04050607, Salt: Salt{8, 9, 10, 11, 12, 13, 14, 15}}
	keys := newTestKeys(t, "aes")
	keys.block, _ = aes.NewCipher(key)
	for n := range len(plain) + 1 {
		data := bytes.Clone(plain[:n])
		if keys.Encrypt(data, iv); !bytes.Equal(data, want[:n]) {
			t.Errorf("encrypted as %x, want %x", data, want[:n])
		}
		if !keys.Decrypt(data, iv) || !bytes.Equal(data, plain[:n]) {
			t.Errorf("decrypted as %x, want %x", data, plain[:n])
		}
	}
}

func TestDES(t *testing.T) {
	keys := newTestKeys(t, "des")
	if keys.Decrypt(make([]byte, 9), IV{}) {
		t.Error("decrypted a part of a block")
	}
	// RFC 3414 §8.1.1.1: boots, then 32 bits of our own.
	if got, want := keys.Salt(7, 0xaabbccdd01020304), (Salt{0, 0, 0, 7, 1, 2, 3, 4}); got != want {
		t.Errorf("salt %x, want %x", got, want)
	}
}

func TestVerifyRefusesAnyChange(t *testing.T) {
	keys := newTestKeys(t, "")
	signed := bytes.Repeat([]byte("m"), 60)
	keys.Sign(signed, signed[10:34])
	if m := bytes.Clone(signed); !keys.Verify(m, m[10:34]) {
		t.Error("refused a signed message")
	}
	for i := range signed {
		m := bytes.Clone(signed)
		if m[i] ^= 1; keys.Verify(m, m[10:34]) {
			t.Errorf("accepted a change of byte %d", i)
		}
	}
	for _, n := range []int{0, 1, 12} {
		m := bytes.Clone(signed)
		if keys.Sign(m, m[10:10+n]); keys.Verify(m, m[10:10+n]) {
			t.Errorf("accepted a digest of %d bytes", n)
		}
	}
}

package usm

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/hmac"
	"crypto/subtle"
	"encoding/binary"
)

// MaxDigestSize is the longest msgAuthenticationParameters.
const MaxDigestSize = 48

// DigestSize returns the length of msgAuthenticationParameters.
func (k *Keys) DigestSize() int { return k.digestSize }

// Sign fills digest, which is a part of message (RFC 3414 §6.3.1).
func (k *Keys) Sign(message, digest []byte) {
	s := k.scratch.Get().(*scratch)
	defer k.scratch.Put(s)
	clear(digest)
	s.mac.Reset()
	s.mac.Write(message)
	copy(digest, s.mac.Sum(s.sum[:0]))
}

// Verify checks digest, which is a part of message, and overwrites it
// (RFC 3414 §6.3.2).
func (k *Keys) Verify(message, digest []byte) bool {
	if len(digest) != k.digestSize {
		return false
	}
	var received [MaxDigestSize]byte
	copy(received[:], digest)
	k.Sign(message, digest)
	return hmac.Equal(received[:len(digest)], digest)
}

// A Salt is the msgPrivacyParameters of a message.
type Salt [8]byte

// An IV holds the fields of a message that its encryption starts from.
type IV struct {
	Boots, Time int32
	Salt        Salt
}

// Salt makes a salt of a number that the caller never repeats (RFC 3414
// §8.1.1.1, RFC 3826 §3.1.2.1).
func (k *Keys) Salt(boots int32, serial uint64) (salt Salt) {
	binary.BigEndian.PutUint64(salt[:], serial)
	if k.isDES() {
		binary.BigEndian.PutUint32(salt[:], uint32(boots))
	}
	return salt
}

func (k *Keys) isDES() bool { return k.preIV != nil }

// Padded returns the size that n octets must be padded to for Encrypt.
func (k *Keys) Padded(n int) int {
	if k.isDES() {
		return (n + des.BlockSize - 1) / des.BlockSize * des.BlockSize
	}
	return n
}

// Encrypt encrypts padded data in place.
func (k *Keys) Encrypt(data []byte, iv IV) {
	if k.isDES() {
		cipher.NewCBCEncrypter(k.block, k.desIV(iv.Salt)).CryptBlocks(data, data)
		return
	}
	k.cfb(data, iv, false)
}

// Decrypt decrypts data in place. It fails only for an impossible length: a
// wrong key just gives noise.
func (k *Keys) Decrypt(data []byte, iv IV) bool {
	switch {
	case len(data) != k.Padded(len(data)):
		return false
	case k.isDES():
		cipher.NewCBCDecrypter(k.block, k.desIV(iv.Salt)).CryptBlocks(data, data)
	default:
		k.cfb(data, iv, true)
	}
	return true
}

func (k *Keys) desIV(salt Salt) []byte {
	subtle.XORBytes(salt[:], salt[:], k.preIV)
	return salt[:]
}

// cfb is AES in CFB-128 mode (RFC 3826 §3.1.3). The standard library's is
// deprecated, and allocates for each IV.
func (k *Keys) cfb(data []byte, iv IV, decrypt bool) {
	s := k.scratch.Get().(*scratch)
	defer k.scratch.Put(s)
	binary.BigEndian.PutUint32(s.feedback[0:], uint32(iv.Boots))
	binary.BigEndian.PutUint32(s.feedback[4:], uint32(iv.Time))
	copy(s.feedback[8:], iv.Salt[:])
	for len(data) > 0 {
		segment := data[:min(len(data), aes.BlockSize)]
		k.block.Encrypt(s.stream[:], s.feedback[:])
		// The ciphertext feeds back, whichever way we go.
		if decrypt {
			copy(s.feedback[:], segment)
		}
		subtle.XORBytes(segment, segment, s.stream[:])
		if !decrypt {
			copy(s.feedback[:], segment)
		}
		data = data[len(segment):]
	}
}

// Package usm is the cryptography of the User-based Security Model: RFC 3414,
// with AES from RFC 3826 and SHA-2 from RFC 7860.
package usm

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"sync"
)

// MinPassword is the shortest password, in bytes (RFC 3414 §11.2).
const MinPassword = 8

// An Auth is an authentication protocol.
type Auth struct {
	hash       func() hash.Hash
	digestSize int
}

// AuthNamed returns the authentication protocol of that name.
func AuthNamed(name string) (Auth, bool) {
	switch name {
	case "md5":
		return Auth{md5.New, 12}, true
	case "sha":
		return Auth{sha1.New, 12}, true
	case "sha224":
		return Auth{sha256.New224, 16}, true
	case "sha256":
		return Auth{sha256.New, 24}, true
	case "sha384":
		return Auth{sha512.New384, 32}, true
	case "sha512":
		return Auth{sha512.New, 48}, true
	}
	return Auth{}, false
}

// A Priv is a privacy protocol. The zero value is none.
type Priv struct {
	keySize int
	des     bool
	// reeder picks how a key that is too short is extended: by
	// draft-reeder-snmpv3-usm-3desede, or else by draft-blumenthal-aes-usm.
	reeder bool
}

// PrivNamed returns the privacy protocol of that name.
func PrivNamed(name string) (Priv, bool) {
	switch name {
	case "des":
		return Priv{keySize: 16, des: true}, true
	case "aes":
		return Priv{keySize: 16}, true
	case "aes192":
		return Priv{keySize: 24}, true
	case "aes256":
		return Priv{keySize: 32}, true
	case "aes192c":
		return Priv{keySize: 24, reeder: true}, true
	case "aes256c":
		return Priv{keySize: 32, reeder: true}, true
	}
	return Priv{}, false
}

// MasterKey hashes a mebibyte of the repeated password (RFC 3414 §A.2), which
// must not be empty. It takes about a millisecond.
func (a Auth) MasterKey(password []byte) []byte {
	h := a.hash()
	chunk := bytes.Repeat(password, 4096/len(password)+1)
	for left := 1 << 20; left > 0; left -= len(chunk) {
		h.Write(chunk[:min(left, len(chunk))])
	}
	return h.Sum(nil)
}

// localize binds a master key to one engine (RFC 3414 §2.6).
func (a Auth) localize(master, engineID []byte) []byte {
	return a.sum(master, engineID, master)
}

func (a Auth) sum(parts ...[]byte) []byte {
	h := a.hash()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

// key localizes a privacy key. One extension is enough: it doubles the 16
// bytes of the shortest hash.
func (p Priv) key(auth Auth, master, engineID []byte) []byte {
	key := auth.localize(master, engineID)
	switch {
	case len(key) >= p.keySize:
	case p.reeder:
		key = append(key, auth.localize(auth.MasterKey(key), engineID)...)
	default:
		key = append(key, auth.sum(key)...)
	}
	return key[:p.keySize]
}

// Keys are one user's keys at one engine. They are safe for concurrent use.
type Keys struct {
	digestSize int
	block      cipher.Block // nil without privacy
	preIV      []byte       // DES only
	scratch    sync.Pool
}

// scratch is the state that a message needs. Keeping it saves the HMAC's key
// schedule, and allocations.
type scratch struct {
	mac      hash.Hash
	sum      [sha512.Size]byte
	feedback [aes.BlockSize]byte
	stream   [aes.BlockSize]byte
}

// NewKeys localizes master keys, both made by auth, to an engine.
func NewKeys(auth Auth, authMaster []byte, priv Priv, privMaster, engineID []byte) (*Keys, error) {
	authKey := auth.localize(authMaster, engineID)
	k := &Keys{digestSize: auth.digestSize}
	k.scratch.New = func() any { return &scratch{mac: hmac.New(auth.hash, authKey)} }
	if priv == (Priv{}) {
		return k, nil
	}
	var err error
	if key := priv.key(auth, privMaster, engineID); priv.des {
		k.block, err = des.NewCipher(key[:des.BlockSize])
		k.preIV = key[des.BlockSize:]
	} else {
		k.block, err = aes.NewCipher(key)
	}
	if err != nil {
		return nil, fmt.Errorf("privacy key: %w", err)
	}
	return k, nil
}

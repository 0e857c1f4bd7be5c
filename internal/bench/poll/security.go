//go:build linux

package poll

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"slices"
	"time"
)

// A security wraps PDUs in messages, and unwraps the messages that pass its checks.
type security interface {
	seal(id int, pdu []byte) []byte
	open(message []byte) (pdu []byte, err error)
}

// A community is the security of SNMPv2c.
type community string

func (c community) seal(_ int, pdu []byte) []byte {
	return element(tagSequence, integer(1), element(OctetString, []byte(c)), pdu)
}

func (c community) open(message []byte) ([]byte, error) {
	r := reader{rest: message}
	r.enter(tagSequence)
	if r.unsigned() != 1 || string(r.take(OctetString)) != string(c) || r.failed {
		return nil, fmt.Errorf("%w: version or community", errMalformed)
	}
	return r.rest, nil
}

const (
	digestSize = 12
	authPriv   = 3
	reportable = 4
)

// A header is the part of an SNMPv3 message that is never encrypted.
type header struct {
	id, boots, seconds         int
	flags                      byte
	engine, user, digest, salt []byte
}

func (h header) message(data []byte) []byte {
	const version, maxSize, model = 3, 65507, 3
	return element(tagSequence, integer(version),
		element(tagSequence, integer(h.id), integer(maxSize), element(OctetString, []byte{h.flags}), integer(model)),
		element(OctetString, element(tagSequence, element(OctetString, h.engine), integer(h.boots), integer(h.seconds),
			element(OctetString, h.user), element(OctetString, h.digest), element(OctetString, h.salt))),
		data)
}

// parseHeader returns slices of the message.
func parseHeader(message []byte) (h header, data []byte, err error) {
	r := reader{rest: message}
	r.enter(tagSequence)
	version := r.unsigned()
	global, p := reader{rest: r.take(tagSequence)}, reader{rest: r.take(OctetString)}
	h.id, _ = global.unsigned(), global.unsigned()
	flags := global.take(OctetString)
	p.enter(tagSequence)
	h.engine, h.boots, h.seconds = p.take(OctetString), p.unsigned(), p.unsigned()
	h.user, h.digest, h.salt = p.take(OctetString), p.take(OctetString), p.take(OctetString)
	if r.failed || p.failed || version != 3 || len(flags) != 1 {
		return header{}, nil, fmt.Errorf("%w: SNMPv3 header", errMalformed)
	}
	h.flags = flags[0]
	return h, r.rest, nil
}

// iv follows RFC 3826 section 3.1.2.1.
func (h header) iv() []byte {
	return append(binary.BigEndian.AppendUint64(nil, uint64(h.boots)<<32|uint64(h.seconds)), h.salt...)
}

// A user is the security of SNMPv3 with HMAC-SHA-96 and AES-128.
type user struct {
	name, context []byte
	engine        header
	discovered    time.Time
	mac           hash.Hash
	block         cipher.Block
}

// newUser localizes one password for both keys (RFC 3414 section A.2.2).
func newUser(name, password, context string, engine header) (*user, error) {
	const stretched = 1 << 20
	master := sha1.Sum(bytes.Repeat([]byte(password), stretched/len(password)+1)[:stretched])
	key := sha1.Sum(slices.Concat(master[:], engine.engine, master[:]))
	block, err := aes.NewCipher(key[:16])
	if err != nil {
		return nil, fmt.Errorf("privacy key: %w", err)
	}
	return &user{[]byte(name), []byte(context), engine, time.Now(), hmac.New(sha1.New, key[:]), block}, nil
}

func (u *user) sign(message []byte) []byte {
	u.mac.Reset()
	u.mac.Write(message)
	return u.mac.Sum(nil)[:digestSize]
}

func (u *user) seal(id int, pdu []byte) []byte {
	h := header{
		id: id, flags: authPriv | reportable, user: u.name, digest: make([]byte, digestSize),
		engine: u.engine.engine, boots: u.engine.boots, seconds: u.engine.seconds + int(time.Since(u.discovered).Seconds()),
		salt: binary.BigEndian.AppendUint64(nil, uint64(id)),
	}
	scoped := element(tagSequence, element(OctetString, h.engine), element(OctetString, u.context), pdu)
	cipher.NewCFBEncrypter(u.block, h.iv()).XORKeyStream(scoped, scoped) //nolint:staticcheck // RFC 3826 demands CFB.
	data := element(OctetString, scoped)
	message := h.message(data)
	digestEnd := len(message) - len(data) - len(h.salt) - 2
	copy(message[digestEnd-digestSize:], u.sign(message))
	return message
}

func (u *user) open(message []byte) ([]byte, error) {
	h, data, err := parseHeader(message)
	if err != nil {
		return nil, err
	}
	digest := slices.Clone(h.digest)
	clear(h.digest)
	if h.flags&authPriv != authPriv || len(h.salt) != 8 || !bytes.Equal(h.user, u.name) || !hmac.Equal(digest, u.sign(message)) {
		return nil, errors.New("reply is not authenticated and encrypted")
	}
	r := reader{rest: data}
	r.enter(OctetString)
	cipher.NewCFBDecrypter(u.block, h.iv()).XORKeyStream(r.rest, r.rest) //nolint:staticcheck // RFC 3826 demands CFB.
	r.enter(tagSequence)
	if !bytes.Equal(r.take(OctetString), u.engine.engine) || !bytes.Equal(r.take(OctetString), u.context) || r.failed {
		return nil, fmt.Errorf("%w: scoped PDU", errMalformed)
	}
	return r.rest, nil
}

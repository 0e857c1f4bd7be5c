package gnmiwire

import "iter"

// A ResponseKind says what a SubscribeResponse carries.
type ResponseKind uint8

// The kinds of response. Some routers send empty ones as keepalives.
const (
	Empty ResponseKind = iota
	Data
	Sync
	// Failure is the deprecated error field.
	Failure
)

// A Response is a SubscribeResponse.
type Response struct {
	Kind ResponseKind
	// Notification is set for Data.
	Notification Notification
	// Code and Message are set for Failure.
	Code    uint32
	Message []byte
}

// A Notification is a set of deletes and updates under a prefix.
type Notification struct {
	Timestamp int64
	Prefix    Path
	Atomic    bool

	body       []byte
	hasDeletes bool
}

// ParseResponse reads the outer layers of a SubscribeResponse. Paths and values
// are checked when they are read.
func ParseResponse(message []byte) (Response, error) {
	var r Response
	var notification, failure []byte
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | delimited:
			r.Kind = Data
			f.message(&notification)
		case 3<<3 | varint:
			r.Kind = Sync
			if f.word == 0 {
				r.Kind = Empty
			}
		case 4<<3 | delimited:
			r.Kind = Failure
			f.message(&failure)
		}
	}
	switch {
	case f.bad:
		return Response{}, ErrMalformed
	case r.Kind == Data:
		return r, r.Notification.parse(notification)
	case r.Kind == Failure:
		return r, r.parseFailure(failure)
	default:
		return r, nil
	}
}

func (r *Response) parseFailure(message []byte) error {
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | varint:
			r.Code = uint32(f.word)
		case 2<<3 | delimited:
			r.Message = f.bytes
		}
	}
	return f.err()
}

const (
	tagUpdate = 4<<3 | delimited
	tagDelete = 5<<3 | delimited
)

func (n *Notification) parse(message []byte) error {
	n.body = message
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | varint:
			n.Timestamp = int64(f.word)
		case 2<<3 | delimited:
			f.message((*[]byte)(&n.Prefix))
		case tagDelete:
			n.hasDeletes = true
		case 6<<3 | varint:
			n.Atomic = f.word != 0
		}
	}
	return f.err()
}

// Bytes returns the notification's encoding.
func (n *Notification) Bytes() []byte { return n.body }

// Deletes yields the deleted paths, relative to the prefix.
func (n *Notification) Deletes() iter.Seq[Path] {
	return func(yield func(Path) bool) {
		for f := (fields{rest: n.body}); n.hasDeletes && f.next(); {
			if f.tag == tagDelete && !yield(f.bytes) {
				return
			}
		}
	}
}

// Updates yields the updates, each with the error of reading it.
func (n *Notification) Updates() iter.Seq2[Update, error] {
	return func(yield func(Update, error) bool) {
		for f := (fields{rest: n.body}); f.next(); {
			if f.tag == tagUpdate && !yield(parseUpdate(f.bytes)) {
				return
			}
		}
	}
}

// An Update is a path, relative to the prefix, with a value.
type Update struct {
	Path Path
	// typed is the field val, and legacy the deprecated field value.
	typed, legacy []byte
}

func parseUpdate(message []byte) (Update, error) {
	var u Update
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | delimited:
			f.message((*[]byte)(&u.Path))
		case 2<<3 | delimited:
			f.message(&u.legacy)
		case 3<<3 | delimited:
			f.message(&u.typed)
		}
	}
	return u, f.err()
}

// Value reads the update's value.
func (u *Update) Value() (Value, error) {
	if u.typed == nil && u.legacy != nil {
		return parseLegacyValue(u.legacy)
	}
	return parseValue(u.typed)
}

package config

import "log/slog"

const hidden = "<secret>"

// A Secret is text that hides itself when printed, logged or marshalled.
// Convert it to a string to use it.
type Secret string

// String hides s.
func (s Secret) String() string { return hidden }

// GoString hides s.
func (s Secret) GoString() string { return hidden }

// LogValue hides s.
func (s Secret) LogValue() slog.Value { return slog.StringValue(hidden) }

// MarshalText hides s.
func (s Secret) MarshalText() ([]byte, error) { return []byte(hidden), nil }

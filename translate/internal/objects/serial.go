package objects

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
)

// A SerialNo is snmpSetSerialNo, the lock by which managers keep their SETs apart. It is a
// TestAndIncr (RFC 2579): a SET must give the value that it has, and then adds one.
type SerialNo struct{ value atomic.Int32 }

// Randomize gives the value that RFC 2579 asks for when the last one is unknown.
func (s *SerialNo) Randomize() { s.value.Store(rand.Int32()) }

// Value returns the value that the next SET must give.
func (s *SerialNo) Value() int32 { return s.value.Load() }

// Advance adds one, and reports whether the value was n.
func (s *SerialNo) Advance(n int32) bool { return s.value.CompareAndSwap(n, nextSerialNo(n)) }

// Restore undoes Advance for a SET that has failed, unless another has followed it.
func (s *SerialNo) Restore(n int32) { s.value.CompareAndSwap(nextSerialNo(n), n) }

func nextSerialNo(n int32) int32 { return (n + 1) & math.MaxInt32 }

func snmpSetSerialNo() column {
	c := col(1, "snmpSetSerialNo", integerFrom(0), number("", func(r *Row) int64 { return int64(r.pdu.Device.SerialNo.Value()) }))
	c.Set = func(r *Row, _ int64) { r.pdu.SetsSerialNo = true }
	return c
}

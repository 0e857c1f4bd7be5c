package target

import (
	"fmt"
	"reflect"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// A Leaf is a value at its full path.
type Leaf struct {
	Path  Path
	Value *gnmi.TypedValue
}

// Value returns v as routers send it. It takes a string, a bool, any integer
// (sent unsigned unless it is negative), a float, a []byte, a slice of these (a
// leaf-list), or a *gnmi.TypedValue, which passes unchanged. It panics on
// anything else.
func Value(v any) *gnmi.TypedValue {
	switch v := v.(type) {
	case *gnmi.TypedValue:
		return v
	case string:
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: v}}
	case bool:
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_BoolVal{BoolVal: v}}
	case []byte:
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_BytesVal{BytesVal: v}}
	}
	switch r := reflect.ValueOf(v); {
	case r.CanUint():
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: r.Uint()}}
	case r.CanInt() && r.Int() >= 0:
		return Value(uint64(r.Int()))
	case r.CanInt():
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_IntVal{IntVal: r.Int()}}
	case r.CanFloat():
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_DoubleVal{DoubleVal: r.Float()}}
	case r.Kind() == reflect.Slice:
		list := &gnmi.ScalarArray{Element: make([]*gnmi.TypedValue, r.Len())}
		for i := range list.Element {
			list.Element[i] = Value(r.Index(i).Interface())
		}
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_LeaflistVal{LeaflistVal: list}}
	}
	panic(fmt.Sprintf("target: a leaf cannot hold a value of type %s", reflect.TypeOf(v)))
}

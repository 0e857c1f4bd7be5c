package target

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// A SetFunc applies the leaves of one Set RPC, all or none. JSON has been taken
// apart into scalars, and paths have the source's key names. An error made by
// gRPC's status package reaches the client with its code.
type SetFunc func(ctx context.Context, leaves []Leaf) error

func (s service) Set(ctx context.Context, request *gnmi.SetRequest) (*gnmi.SetResponse, error) {
	s.mu.Lock()
	s.sets = appendRecord(s.sets, request)
	s.mu.Unlock()
	if err := s.config.Auth.check(ctx); err != nil {
		return nil, err
	}
	if s.config.Set == nil || len(request.GetDelete())+len(request.GetUnionReplace()) > 0 {
		return nil, status.Error(codes.Unimplemented, "this Set is not supported")
	}

	q := s.currentQuirks()
	response := &gnmi.SetResponse{Prefix: request.GetPrefix(), Timestamp: time.Now().UnixNano()}
	var leaves []Leaf
	for i, u := range slices.Concat(request.GetReplace(), request.GetUpdate()) {
		more, err := q.leavesOf(request.GetPrefix(), u)
		if err != nil {
			return nil, err
		}
		leaves = append(leaves, more...)
		result := &gnmi.UpdateResult{Path: u.GetPath(), Op: gnmi.UpdateResult_UPDATE}
		if i < len(request.GetReplace()) {
			result.Op = gnmi.UpdateResult_REPLACE
		}
		response.Response = append(response.Response, result)
	}
	if err := s.config.Set(ctx, leaves); err != nil {
		return nil, err
	}
	return response, nil
}

func (q *Quirks) leavesOf(prefix *gnmi.Path, u *gnmi.Update) ([]Leaf, error) {
	if err := q.checkPath(prefix, u.GetPath()); errors.Is(err, errSilence) {
		return nil, status.Error(codes.NotFound, "no such path")
	} else if err != nil {
		return nil, err
	}
	if encoding := encodingOf(u.GetVal()); q.SetEncodings != nil && !slices.Contains(q.SetEncodings, encoding) {
		return nil, status.Errorf(codes.Unimplemented, "encoding %v is not supported", encoding)
	}
	path := q.sourcePath(Join(prefix, u.GetPath()))
	for _, e := range path {
		if e.GetName() == "protocol" && len(e.GetKey()) == 0 && slices.Contains(q.Keyless, "protocol") {
			e.Key = map[string]string{"identifier": "BGP", "name": ProtocolName}
		}
	}
	text := slices.Concat(u.GetVal().GetJsonIetfVal(), u.GetVal().GetJsonVal())
	if len(text) == 0 {
		return []Leaf{{path, u.GetVal()}}, nil
	}
	leaves, err := flatten(path, text)
	if err != nil {
		return nil, status.Errorf(codes.InvalidArgument, "%s: %v", path, err)
	}
	return leaves, nil
}

func encodingOf(value *gnmi.TypedValue) gnmi.Encoding {
	switch {
	case value.GetJsonIetfVal() != nil:
		return gnmi.Encoding_JSON_IETF
	case value.GetJsonVal() != nil:
		return gnmi.Encoding_JSON
	default:
		return gnmi.Encoding_PROTO
	}
}

// flatten returns the leaves of a JSON scalar or of nested objects.
func flatten(path Path, text []byte) ([]Leaf, error) {
	var members map[string]json.RawMessage
	if json.Unmarshal(text, &members) != nil || members == nil {
		v, err := jsonScalar(text)
		return []Leaf{{path, v}}, err
	}
	var leaves []Leaf
	for _, name := range slices.Sorted(maps.Keys(members)) {
		more, err := flatten(append(slices.Clip(path), &gnmi.PathElem{Name: withoutModule(name)}), members[name])
		if err != nil {
			return nil, err
		}
		leaves = append(leaves, more...)
	}
	return leaves, nil
}

func jsonScalar(text []byte) (*gnmi.TypedValue, error) {
	if n, err := strconv.ParseUint(string(bytes.TrimSpace(text)), 10, 64); err == nil {
		return Value(n), nil
	}
	var v any
	if err := json.Unmarshal(text, &v); err != nil {
		return nil, err
	}
	switch v.(type) {
	case string, bool, float64:
		return Value(v), nil
	}
	return nil, fmt.Errorf("%s is not a scalar", text)
}

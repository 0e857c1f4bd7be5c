package target

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// errSilence stands for a request that is neither served nor refused.
var errSilence = errors.New("silence")

func refusal(silent bool, code codes.Code, format string, args ...any) error {
	if silent {
		return errSilence
	}
	return status.Errorf(code, format, args...)
}

// check returns the error with which the router refuses a subscription.
func (q *Quirks) check(list *gnmi.SubscriptionList) error {
	if q.Fault != nil {
		if err := q.Fault(list); err != nil {
			return err
		}
	}
	switch {
	case len(list.GetSubscription()) == 0:
		return status.Error(codes.InvalidArgument, "no paths")
	case list.GetMode() == gnmi.SubscriptionList_POLL,
		list.GetMode() == gnmi.SubscriptionList_STREAM && q.RefuseStream:
		return status.Errorf(codes.Unimplemented, "mode %v is not supported", list.GetMode())
	case q.RefuseQoS && list.GetQos() != nil:
		return status.Error(codes.Unimplemented, "qos is not supported")
	case q.Encodings != nil && !slices.Contains(q.Encodings, list.GetEncoding()):
		return refusal(q.SilentOnEncoding, codes.Unimplemented, "encoding %v is not supported", list.GetEncoding())
	}
	seen := map[string]bool{}
	for _, sub := range list.GetSubscription() {
		if err := cmp.Or(q.checkPath(list.GetPrefix(), sub.GetPath()), q.checkMode(list, sub)); err != nil {
			return err
		}
		path := Path(sub.GetPath().GetElem()).String()
		if seen[path] && q.RefuseRepeatedPaths {
			return status.Errorf(codes.InvalidArgument, "path %s is repeated", path)
		}
		seen[path] = true
	}
	return nil
}

func (q *Quirks) checkMode(list *gnmi.SubscriptionList, sub *gnmi.Subscription) error {
	first, interval := list.GetSubscription()[0], time.Duration(sub.GetSampleInterval())
	switch {
	case list.GetMode() != gnmi.SubscriptionList_STREAM:
		return nil
	case q.RefuseOnChange && sub.GetMode() != gnmi.SubscriptionMode_SAMPLE:
		return status.Errorf(codes.Unimplemented, "mode %v is not supported", sub.GetMode())
	case q.RefuseMixedModes && (sub.GetMode() != first.GetMode() || sub.GetSampleInterval() != first.GetSampleInterval()):
		return status.Error(codes.InvalidArgument, "all paths must have the same mode and interval")
	case interval != 0 && sub.GetMode() == gnmi.SubscriptionMode_TARGET_DEFINED:
		return status.Error(codes.InvalidArgument, "TARGET_DEFINED takes no sample interval")
	case interval != 0 && interval < q.MinSampleInterval:
		return status.Errorf(codes.InvalidArgument, "the shortest sample interval is %v", q.MinSampleInterval)
	}
	return nil
}

func (q *Quirks) checkPath(prefix, relative *gnmi.Path) error {
	path, origin := Join(prefix, relative), cmp.Or(prefix.GetOrigin(), relative.GetOrigin())
	switch {
	case q.RefuseEmptyPrefix && prefix != nil && proto.Size(prefix) == 0:
		return status.Error(codes.InvalidArgument, "the prefix is empty")
	case q.PrefixTarget != "" && prefix.GetTarget() != q.PrefixTarget:
		return status.Error(codes.InvalidArgument, "the prefix must name a known target")
	case prefix.GetOrigin() != "" && relative.GetOrigin() != "":
		return status.Error(codes.InvalidArgument, "both the prefix and the path have an origin")
	case q.Origins != nil && !slices.Contains(q.Origins, origin):
		return refusal(q.SilentOnOrigin, codes.InvalidArgument, "no path %s under origin %q", path, origin)
	case path.contains(q.RefusedPaths...), q.TopLevelBGP && path.contains("network-instances"):
		return status.Errorf(codes.Unimplemented, "path %s is not supported", path)
	case path.contains(q.SilentPaths...):
		return errSilence
	}
	return q.checkKeys(path)
}

func (q *Quirks) checkKeys(path Path) error {
	for i, e := range path {
		if q.RefuseWildcardKeys && slices.Contains(slices.Collect(maps.Values(e.GetKey())), "*") {
			return status.Errorf(codes.InvalidArgument, "wildcard key in %s", path[:i+1])
		}
		if !q.RefuseOmittedKeys || slices.Contains(q.Keyless, e.GetName()) {
			continue
		}
		if list := path[:i+1].schema(); list != nil && len(e.GetKey()) < len(strings.Fields(list.Key)) {
			return status.Errorf(codes.InvalidArgument, "missing key in %s", path[:i+1])
		}
	}
	return nil
}

// sourcePath turns a path of a request into the form that sources use.
func (q *Quirks) sourcePath(request Path) Path {
	var path Path
	if q.TopLevelBGP && len(request) > 0 && request[0].GetName() == "bgp" {
		path, request = MustPath(BGP(DefaultInstance)), request[1:]
	}
	for _, e := range request {
		name := withoutModule(e.GetName())
		keys := q.swapKeys(name, e.GetKey())
		maps.DeleteFunc(keys, func(_, value string) bool { return value == "*" })
		if name == "network-instance" && keys[q.InstanceKey] != "" {
			keys = map[string]string{"name": keys[q.InstanceKey]}
		}
		path = append(path, &gnmi.PathElem{Name: name, Key: keys})
	}
	return path
}

// swapKeys exchanges the names that sources use with those that the router
// shows. An exchange is its own inverse, so it serves requests and replies.
func (q *Quirks) swapKeys(list string, keys map[string]string) map[string]string {
	if slices.Contains(q.Keyless, list) {
		return nil
	}
	keys = maps.Clone(keys)
	for key, value := range keys {
		switch {
		case list == "network-instance":
			keys[key] = swap(value, DefaultInstance, q.InstanceName)
		case list == "protocol" && key == "name":
			keys[key] = swap(value, ProtocolName, q.ProtocolName)
		}
	}
	return keys
}

func swap(s, usual, shown string) string {
	switch {
	case shown != "" && s == usual:
		return shown
	case shown != "" && s == shown:
		return usual
	}
	return s
}

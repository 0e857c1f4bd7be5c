package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// set applies a gNMI Set. Every leaf is checked before GoBGP sees any.
func (r *Router) set(_ context.Context, leaves []target.Leaf) error {
	return r.change(func() error {
		wanted := map[*session]settings{}
		for _, leaf := range leaves {
			s, name := r.sessionAt(leaf.Path)
			if s == nil {
				return status.Errorf(codes.NotFound, "no neighbor at %s", leaf.Path)
			}
			next := cmp.Or(wanted[s], s.settings)
			if err := next.set(name, leaf.Value); err != nil {
				return status.Errorf(codes.InvalidArgument, "%s: %v", leaf.Path, err)
			}
			wanted[s] = next
		}
		return r.reconfigureAll(wanted)
	})
}

func (r *Router) reconfigureAll(wanted map[*session]settings) error {
	done := map[*session]settings{}
	for s, next := range wanted {
		before := s.settings
		if err := r.reconfigure(s, next); err != nil {
			for s, before := range done {
				err = errors.Join(err, r.reconfigure(s, before))
			}
			return err
		}
		done[s] = before
	}
	return nil
}

// sessionAt returns the neighbor that a leaf belongs to, and the rest of its path.
func (r *Router) sessionAt(leaf target.Path) (*session, string) {
	for _, s := range r.sessions {
		neighbor := target.Neighbor(cmp.Or(s.VRF, target.DefaultInstance), s.name())
		if rest, ok := strings.CutPrefix(leaf.String(), neighbor+"/"); ok {
			return s, rest
		}
	}
	return nil, ""
}

func (s *settings) set(leaf string, v *gnmi.TypedValue) error {
	switch leaf {
	case "config/enabled":
		b, ok := v.GetValue().(*gnmi.TypedValue_BoolVal)
		if !ok {
			return errors.New("not a boolean")
		}
		s.enabled = b.BoolVal
		return nil
	// GoBGP reads a timer of 0 as a request for its default, so that is refused.
	case "timers/config/connect-retry":
		return setTimer(&s.connectRetry, v, 1)
	case "timers/config/hold-time":
		return setTimer(&s.holdTime, v, 3)
	case "timers/config/keepalive-interval":
		return setTimer(&s.keepalive, v, 1)
	case "timers/config/minimum-advertisement-interval":
		return setTimer(&s.advertisement, v, 1)
	}
	return errors.New("not writable")
}

func setTimer(timer *uint16, v *gnmi.TypedValue, least uint64) error {
	seconds := cmp.Or(v.GetUintVal(), uint64(v.GetIntVal()))
	if seconds < least || seconds > math.MaxUint16 {
		return fmt.Errorf("not an integer from %d to %d", least, math.MaxUint16)
	}
	*timer = uint16(seconds)
	return nil
}

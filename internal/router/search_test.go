package router_test

import (
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func TestOldRouterIsFoundSoonAmongAllModels(t *testing.T) {
	onlyItsModule := func(list *gnmi.SubscriptionList) error {
		if list.GetSubscription()[0].GetPath().GetOrigin() != "openconfig-bgp" {
			return status.Error(codes.InvalidArgument, "no")
		}
		return nil
	}
	eachInBubble(t, map[string]target.Quirks{
		"refuses":                {TopLevelBGP: true},
		"needs a module":         {TopLevelBGP: true, Origins: []string{"openconfig-bgp"}},
		"does not say it does":   {TopLevelBGP: true, Fault: onlyItsModule},
		"says nothing of itself": {TopLevelBGP: true, Fault: onlyItsModule, RefuseCapabilities: true},
	}, func(t *testing.T, quirks target.Quirks) {
		r := start(t, newTree(), target.Config{Quirks: quirks}, settings{"timeout": "10s", "interfaces": "true", "platform": "true"})
		time.Sleep(10 * time.Second)
		if status := r.Status(); !strings.Contains(status.Subscription.String(), "top-level /bgp") {
			t.Errorf("subscribed with %q; last error %v", status.Subscription, status.LastError)
		}
	})
}

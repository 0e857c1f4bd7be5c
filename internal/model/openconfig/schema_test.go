package openconfig

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// The decoder's schema is held against ygen's, which is held against OpenConfig's.
func TestSchemaIsOpenConfigs(t *testing.T) {
	// The host name's config twin, old models, vendors' augments, and leaves that ygen has no use for.
	beyond := []string{
		"cpu/utilization", // It is a module of its own, which ygot's copy of OpenConfig lacks.
		"high-speed", "parent-ae-name", "parent_ae_name",
		"^/bgp", "^/bgp-rib", "^/system/config", "as-path/segment", "remote-router-id", "prefixes/accepted", "prefixes/rejected",
		"route/attributes", "route/ext-attributes", "route/state/next-hop", "route/valid-route",
		"current-datetime", "network-instance/state/type", "network-instance/config/type", "NOTIFICATON", //nolint:misspell // As a router spells it.
	}
	for _, path := range slices.Concat(peerSchema.Root.Leaves(), ribSchema.Root.Leaves(), platformSchema.Root.Leaves(), interfaceSchema.Root.Leaves()) {
		bare := regexp.MustCompile(`\[.*?\]`).ReplaceAllString(path, "")
		// One declaration serves all stages, though only adj-rib-in-post has best-path.
		if slices.ContainsFunc(beyond, func(part string) bool { return strings.Contains("^"+bare+"/", part+"/") }) ||
			strings.HasSuffix(bare, "best-path") && !strings.Contains(bare, "adj-rib-in-post/routes/route/state") {
			continue
		}
		entry := ygen.SchemaTree["Root"]
		for elem := range strings.SplitSeq(path[1:], "/") {
			words := strings.Fields(strings.NewReplacer("[instance-name]", "", "[", " ", "]", "").Replace(elem))
			if entry = entry.Dir[words[0]]; entry == nil {
				t.Fatalf("%s is not in the model", path)
			}
			if want := strings.Fields(entry.Key); !slices.Equal(slices.Sorted(slices.Values(words[1:])), slices.Sorted(slices.Values(want))) {
				t.Errorf("%s: keys of %s, want %v", path, elem, want)
			}
		}
		if entry.IsDir() {
			t.Errorf("%s is no leaf in the model", path)
		}
	}
}

func TestEveryIdentityHasANumber(t *testing.T) {
	for name, ours := range map[string]func([]byte) bool{
		"AFI_SAFI_TYPE": knows(families), "BGP_CAPABILITY": knows(capabilities),
		"BGP_ERROR_CODE": knows(errorCodes), "BGP_ERROR_SUBCODE": knows(errorSubcodes),
		"BGP_WELL_KNOWN_STD_COMMUNITY": knows(wellKnownCommunities), "INSTALL_PROTOCOL_TYPE": knows(protocols),
		"Origin": knows(origins), "SegmentType": knows(segmentTypes),
		"SessionState": func(name []byte) bool {
			_, err := peers.State(gnmiwire.Value{Kind: gnmiwire.Text, Bytes: name})
			return err == nil
		},
	} {
		values := ygen.ΛEnum["E_Bgp_"+name]
		if len(values) == 0 {
			t.Errorf("the model has no %s", name)
		}
		for _, value := range values {
			if !ours([]byte(value.Name)) {
				t.Errorf("%s lacks %s", name, value.Name)
			}
		}
	}
}

func knows[V any](enum yangtree.Enum[V]) func([]byte) bool {
	return func(name []byte) bool {
		_, found := enum.LookUp(name)
		return found
	}
}

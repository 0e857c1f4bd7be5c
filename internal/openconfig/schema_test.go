package openconfig

import (
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// The decoder's schema is held against ygen's, which is held against OpenConfig's.
func TestSchemaIsOpenConfigs(t *testing.T) {
	// The host name's config twin, old models, vendors' own models and vendors' spellings.
	beyond := []string{
		"/bgp", "/bgp-rib", "/network-instance", "/system/config", "as-path/segment", "remote-router-id",
		"open", "keepalive", "route-refresh", "NOTIFICATON", //nolint:misspell // As a router spells it.
	}
	var check func(path string, n *node, entry *yang.Entry)
	check = func(path string, n *node, entry *yang.Entry) {
		var keys []string
		for _, k := range n.keys {
			if k.name != "instance-name" {
				keys = append(keys, k.name)
			}
		}
		if want := strings.Fields(entry.Key); !slices.Equal(slices.Sorted(slices.Values(keys)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%s: keys %v, want %v", path, keys, want)
		}
		if n.isLeaf() == entry.IsDir() {
			t.Errorf("%s: leaf in one schema only", path)
		}
		for _, child := range n.children {
			at := path + "/" + child.name
			known := slices.ContainsFunc(beyond, func(name string) bool { return at == name || strings.HasSuffix(at, "/"+name) })
			// One declaration serves all stages, though only adj-rib-in-post has this leaf.
			known = known || child.name == "best-path" && !strings.Contains(at, "adj-rib-in-post")
			if sub := entry.Dir[child.name]; sub != nil {
				check(at, child, sub)
			} else if !known {
				t.Errorf("%s is not in the model", at)
			}
		}
	}
	check("", peerSchema, ygen.SchemaTree["Root"])
	check("", routeSchema, ygen.SchemaTree["Root"])
}

func TestEveryIdentityHasANumber(t *testing.T) {
	for name, ours := range map[string]enumeration{
		"AFI_SAFI_TYPE": families, "BGP_CAPABILITY": capabilities, "BGP_ERROR_CODE": errorCodes, "BGP_ERROR_SUBCODE": errorSubcodes,
		"BGP_WELL_KNOWN_STD_COMMUNITY": wellKnownCommunities, "INSTALL_PROTOCOL_TYPE": protocols,
		"Origin": origins, "SegmentType": segmentTypes, "SessionState": sessionStates,
	} {
		values := ygen.ΛEnum["E_Bgp_"+name]
		if len(values) == 0 {
			t.Errorf("the model has no %s", name)
		}
		for _, value := range values {
			if _, found := ours.lookUp([]byte(value.Name)); !found {
				t.Errorf("%s lacks %s", name, value.Name)
			}
		}
	}
}

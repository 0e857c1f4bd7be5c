package translate_test

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

var printedModules = []string{"bgp4v2", "bgp4v2-00", "gnmi2snmp"}

func TestPrintedModulesPassSmilint(t *testing.T) {
	moved := translate.Options{Enterprise: 99999, BGP4V2Root: oid("1.3.6.1.4.1.99999.7.14"), BGP4V2Draft00Root: oid("1.2.840.7")}
	for _, o := range []translate.Options{{}, moved} {
		for _, name := range printedModules {
			// Draft 14 has descriptors of more than 32 characters, and draft 00
			// readable index objects. Both are allowed, though not advised.
			args := []string{"-l", "6", "-m", "-i", "namelength-32"}
			if name == "bgp4v2-00" {
				args = append(args, "-i", "index-element-accessible")
			}
			out, err := smiCommand(t, "smilint", append(args, printModule(t, t.TempDir(), name, o))...).CombinedOutput()
			if err != nil || len(out) > 0 {
				t.Errorf("smilint %s: %v\n%s", name, err, out)
			}
		}
	}
}

func TestPrintedModulesMatchTheDrafts(t *testing.T) {
	modules := newLibrary(t)
	index := func(o *smiObject) (names []string) {
		for _, part := range o.index {
			names = append(names, part.Name)
		}
		return names
	}
	for name, module := range map[string]string{"bgp4v2": "BGP4V2-MIB", "bgp4v2-00": "BGP4V2-DRAFT00-MIB"} {
		ours, draft := modules.load(printModule(t, t.TempDir(), name, translate.Options{})), modules.published(module)
		if len(ours.objects) != len(draft.objects) {
			t.Errorf("%s has %d objects, and the draft %d", name, len(ours.objects), len(draft.objects))
		}
		for _, want := range draft.objects {
			got := ours.objects[want.Name]
			if got == nil || got.OID != want.OID || got.row != want.row || got.wireType() != want.wireType() ||
				(got.Access == "noaccess") != (want.Access == "noaccess") || !slices.Equal(index(got), index(want)) {
				t.Errorf("printed %+v\nthe draft has %+v", got, want)
			}
		}
	}
}

// printAll returns a directory of all printed modules, and of those that they import.
func printAll(t *testing.T) string {
	dir := t.TempDir()
	for _, name := range printedModules {
		printModule(t, dir, name, translate.Options{})
	}
	// The published BGP4V2-MIB must not be found in place of ours.
	for _, name := range []string{"SNMPv2-SMI", "SNMPv2-TC", "SNMPv2-CONF", "SNMP-FRAMEWORK-MIB", "INET-ADDRESS-MIB"} {
		if err := os.Symlink(testenv.Shared(t, "mibs", name), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestPrintedModulesLoadInNetSNMP(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "snmptranslate"), "-M", printAll(t), "-m", "ALL", "-Pw", "-On",
		"BGP4V2-MIB::bgp4V2PeerState", "BGP4V2-DRAFT00-MIB::bgpD00PathAttrCommunity", `GNMI2SNMP-MIB::gnmi2snmpRouterState."r1"`)
	cmd.Env = append(os.Environ(), "SNMP_PERSISTENT_DIR="+t.TempDir())
	out, err := cmd.CombinedOutput()
	got := slices.DeleteFunc(strings.Split(string(out), "\n"), func(line string) bool {
		return line == "" || strings.HasPrefix(line, "Created directory") || strings.Contains(line, " MACRO ")
	})
	want := []string{".1.3.6.1.3.5.1.1.2.1.13", ".1.3.6.1.4.1.32473.2.4.1.1.21", ".1.3.6.1.4.1.32473.1.1.3.1.3.2.114.49"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("snmptranslate: %v\n%s", err, out)
	}
}

func TestPrintedModulesLoadInSNMPExporter(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "prometheus-snmp-generator"), "generate", "--fail-on-parse-errors")
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "MIBDIRS="+printAll(t), "SNMP_PERSISTENT_DIR="+t.TempDir())
	writeFile(t, cmd.Dir, "generator.yml", "modules: {bgp: {walk: [bgp4V2, bgpD00, gnmi2snmp]}}\n")
	if out, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(out), "level=warn") {
		t.Fatalf("generator: %v\n%s", err, out)
	}
	config, err := os.ReadFile(filepath.Join(cmd.Dir, "snmp.yml"))
	if err != nil {
		t.Fatal(err)
	}
	for _, metric := range []string{"bgp4V2PeerState", "bgp4V2PrefixInPrefixes", "bgp4V2NlriMed", "bgpD00PeerState", "gnmi2snmpRouterState"} {
		if !strings.Contains(string(config), "- name: "+metric+"\n") {
			t.Errorf("the generator made no metric of %s", metric)
		}
	}
}

func TestWriteModuleRefuses(t *testing.T) {
	if err := translate.WriteModule(io.Discard, "cisco", translate.Options{}); err == nil || !strings.Contains(err.Error(), "bgp4v2-00") {
		t.Errorf("a vendor's module gives %v, want the valid names", err)
	}
	if translate.WriteModule(io.Discard, "bgp4v2", translate.Options{BGP4V2Root: oid("1.3.6.1.2.1.15.9")}) == nil {
		t.Error("a root inside BGP4-MIB is accepted")
	}
}

package deploy

import (
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestPackage(t *testing.T) {
	testenv.Slow(t)
	dist, root := t.TempDir(), t.TempDir()
	testenv.Program(t, "dpkg-deb")
	run(t, "env", "BINARY="+testenv.Binary(t), "DIST="+dist, "VERSION=v1.2.3-rc1", "./package.sh")
	deb := filepath.Join(dist, "gnmi2snmp_1.2.3~rc1_"+runtime.GOARCH+".deb")
	run(t, "dpkg-deb", "--raw-extract", deb, root)

	if control := read(t, root, "DEBIAN/control"); !strings.Contains(control, "\nVersion: 1.2.3~rc1\n") {
		t.Errorf("the version is wrong in:\n%s", control)
	}
	listing := run(t, "dpkg-deb", "--contents", deb)
	for path, mode := range map[string]string{
		"usr/bin/gnmi2snmp":                               "-rwxr-xr-x",
		"etc/gnmi2snmp/environment":                       "-rw-------",
		"etc/gnmi2snmp/gnmi2snmp.yaml":                    "-rw-r--r--",
		"usr/share/doc/gnmi2snmp/docs/deployment.md":      "-rw-r--r--",
		"usr/share/gnmi2snmp/mibs/BGP4V2-MIB.txt":         "-rw-r--r--",
		"usr/share/gnmi2snmp/mibs/BGP4V2-DRAFT00-MIB.txt": "-rw-r--r--",
		"usr/share/gnmi2snmp/mibs/GNMI2SNMP-MIB.txt":      "-rw-r--r--",
	} {
		if !regexp.MustCompile(`(?m)^` + mode + ` root/root .* \./` + path + `$`).MatchString(listing) {
			t.Errorf("no %s with mode %s in:\n%s", path, mode, listing)
		}
		if strings.HasPrefix(path, "etc/") && !strings.Contains(read(t, root, "DEBIAN/conffiles"), "/"+path+"\n") {
			t.Errorf("an upgrade would overwrite /%s", path)
		}
	}

	t.Run("unit", func(t *testing.T) {
		// verify wants the programs to exist, and only warns of an unknown key.
		text := strings.ReplaceAll(read(t, root, "lib/systemd/system/gnmi2snmp.service"), "=/usr/bin/", "="+root+"/usr/bin/")
		unit := write(t, t.TempDir(), "gnmi2snmp.service", text)
		if output := run(t, "systemd-analyze", "verify", unit); strings.Contains(output, "gnmi2snmp") {
			t.Error(output)
		}
		// It fails above an exposure of 2.0, out of 10.
		run(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
	})
}

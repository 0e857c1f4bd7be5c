package deploy

import (
	"regexp"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
)

// In the example config, prose has one space after its "#" and settings do not.
var commentedOut = regexp.MustCompile(`(?m)^( *)#(\w|  )`)

func TestExampleConfig(t *testing.T) {
	dir, shipped := t.TempDir(), read(t, "gnmi2snmp.yaml")
	certificate, _ := configtest.Certificate(t)
	write(t, dir, "routers.pem", certificate)
	write(t, dir, "targets.csv", "name\nedge3.example.net\n")
	for _, variable := range regexp.MustCompile(`\$\{(\w+)\}`).FindAllStringSubmatch(shipped, -1) {
		t.Setenv(variable[1], "a long secret")
	}
	everything := strings.ReplaceAll(commentedOut.ReplaceAllString(shipped, "$1$2"), "/etc/gnmi2snmp", dir)

	// As shipped, the config must have no router, so that the password is sent nowhere.
	for want, text := range map[int]string{0: shipped, 3: everything} {
		if targets, err := gateway.Check(write(t, dir, "config.yaml", text)); err != nil || targets != want {
			t.Errorf("%d targets and error %v, want %d, in:\n%s", targets, err, want, text)
		}
	}
}

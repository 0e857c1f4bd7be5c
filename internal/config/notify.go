package config

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// maxDestinations bounds the receivers, each of which has a queue.
const maxDestinations = 100

func (d *Destination) keys() keys {
	return keys{
		{"address", one(&d.Address, remoteAddress(trapPort)), localOnly},
		{"version", one(&d.Version, snmpVersion), localOnly},
		secret("community", &d.Community),
		{"user", one(&d.User.Name, upTo(maxUserName)), localOnly},
		{"inform", one(&d.Inform, boolean), localOnly},
		{"timeout", one(&d.Timeout, duration(minInterval)), localOnly},
		{"retries", one(&d.Retries, integer(0, 1000)), localOnly},
		{"queue-size", one(&d.QueueSize, integer(1, 10_000_000)), localOnly},
		{"mibs", many(&d.MIBs, keyword), localOnly},
		{"targets", restriction(&d.Targets, pattern), localOnly},
		{"backward", one(&d.AnyBackward, either("established", "any")), localOnly},
	}
}

func snmpVersion(text string) (string, error) {
	return oneOf[string]("1", "2c", "3")(strings.TrimPrefix(strings.ToLower(text), "v"))
}

// addDestination needs c's users to have been read.
func (c *Config) addDestination(r *reader, n *node) error {
	// An inform is tried for 42 seconds, which outlasts a restart of its receiver.
	d := Destination{Timeout: 2 * time.Second, Retries: 20, QueueSize: 100_000}
	if !r.read(n, d.keys()) {
		return nil
	}
	if err := translate.CheckNotificationMIBs(d.MIBs); err != nil {
		r.add(&problem{n.lineOf("mibs"), err})
	}
	if d.Version == "" {
		d.Version = "2c"
		if d.User.Name != "" {
			d.Version = "3"
		}
	}
	if err := d.check(); err != nil {
		return err
	}
	if d.Version == "3" {
		user, ok := findUser(c.SNMP.Users, d.User.Name)
		if !ok {
			return fmt.Errorf("snmp.users has no user named %q", d.User.Name)
		}
		d.User = user
	}
	c.Notify = append(c.Notify, d)
	return nil
}

func (d *Destination) check() error {
	switch v3 := d.Version == "3"; {
	case d.Address == "":
		return errors.New("needs address")
	case v3 && (d.User.Name == "" || d.Community != ""):
		return errors.New("version 3 needs user, and no community")
	case !v3 && (d.Community == "" || d.User.Name != ""):
		return fmt.Errorf("version %s needs community, and no user", d.Version)
	case len(d.Community) > maxCommunity:
		return fmt.Errorf("a community has at most %d octets", maxCommunity)
	case d.Inform && d.Version == "1":
		return errors.New("version 1 has no informs")
	}
	return nil
}

package e2e

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
)

// An expectation is a line of an .expect file, whose kinds are in testdata/README.md.
type expectation struct{ oid, kind, value string }

type expectations []expectation

// readExpectations returns a file's lines by view: "" for the router, "@VRF" for a VRF.
func readExpectations(t *testing.T, file string) map[string]expectations {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	views, view := map[string]expectations{}, ""
	for line := range strings.Lines(string(text)) {
		switch line = strings.TrimRight(line, "\n"); {
		case line == "" || line[0] == '#':
		case line[0] == '@':
			view = line
		default:
			fields := append(strings.Split(line, "\t"), "", "")
			views[view] = append(views[view], expectation{fields[0], fields[1], fields[2]})
		}
	}
	if len(views) == 0 {
		t.Fatalf("%s expects nothing", file)
	}
	return views
}

// check returns every way in which the agent differs from what is expected.
func (all expectations) check(client *gosnmp.GoSNMP) error {
	var problems []error
	for _, e := range all {
		if e.kind == "walk" {
			problems = append(problems, all.checkWalk(client, e.oid))
		} else {
			problems = append(problems, e.checkGet(client))
		}
	}
	return errors.Join(problems...)
}

// checkWalk checks that a subtree has the listed instances and no others, in order and
// with the listed values.
func (all expectations) checkWalk(client *gosnmp.GoSNMP, root string) error {
	want := slices.DeleteFunc(slices.Clone(all), func(e expectation) bool {
		return e.kind == "walk" || e.kind == "absent" || !strings.HasPrefix(e.oid, root+".")
	})
	asked := time.Now()
	got, err := client.BulkWalkAll(root)
	if err != nil {
		return fmt.Errorf("walk of %s: %w", root, err)
	}
	for i, binding := range got {
		if i == len(want) || binding.Name != "."+want[i].oid {
			return fmt.Errorf("walk of %s: %s is not listed, or not as instance %d", root, binding.Name, i+1)
		}
		if err := want[i].compare(binding, asked); err != nil {
			return fmt.Errorf("walk of %s: %w", root, err)
		}
	}
	if len(got) < len(want) {
		return fmt.Errorf("walk of %s ends before %s", root, want[len(got)].oid)
	}
	return nil
}

func (e expectation) checkGet(client *gosnmp.GoSNMP) error {
	asked := time.Now()
	reply, err := client.Get([]string{e.oid})
	if err != nil {
		return fmt.Errorf("%s: %w", e.oid, err)
	}
	if reply.Error != gosnmp.NoError || len(reply.Variables) != 1 {
		return fmt.Errorf("%s: %v, with %d bindings", e.oid, reply.Error, len(reply.Variables))
	}
	return e.compare(reply.Variables[0], asked)
}

// compare checks a binding from a request that was sent at the time asked.
func (e expectation) compare(binding gosnmp.SnmpPDU, asked time.Time) error {
	kind, value := describe(binding)
	var ok bool
	switch low, high, isRange := strings.Cut(e.value, ".."); {
	case e.kind == "text":
		ok = kind == "hex" && value == fmt.Sprintf("%x", e.value)
	case e.kind == "since":
		ok = kind == "Gauge32" && isElapsed(value, e.value, 1, asked)
	case e.kind == "ticks-since":
		ok = kind == "TimeTicks" && isElapsed(value, e.value, 100, asked)
	case isRange:
		ok = kind == e.kind && number(low) <= number(value) && number(value) <= number(high)
	default:
		ok = kind == e.kind && value == e.value
	}
	if !ok {
		return fmt.Errorf("%s is %s %s, want %s %s", e.oid, kind, value, e.kind, e.value)
	}
	return nil
}

// isElapsed reports whether count, which wraps at 32 bits, was the time since a Unix time
// at some moment after asked. It allows a second each way for rounding.
func isElapsed(count, since string, perSecond int64, asked time.Time) bool {
	least := (asked.Unix() - 1 - number(since)) * perSecond
	most := (time.Now().Unix() + 1 - number(since)) * perSecond
	return uint32(number(count)-least) <= uint32(most-least)
}

// number returns -1 for text that is not a number.
func number(text string) int64 {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return -1
	}
	return n
}

// describe returns a binding's kind and value as an .expect file writes them.
func describe(binding gosnmp.SnmpPDU) (kind, value string) {
	value = fmt.Sprint(binding.Value)
	switch binding.Type {
	case gosnmp.NoSuchObject, gosnmp.NoSuchInstance:
		return "absent", ""
	case gosnmp.OctetString:
		return "hex", fmt.Sprintf("%x", binding.Value)
	case gosnmp.ObjectIdentifier:
		return "OID", strings.TrimPrefix(value, ".")
	case gosnmp.Integer:
		return "INTEGER", value
	case gosnmp.IPAddress:
		return "IpAddress", value
	default:
		return binding.Type.String(), value
	}
}

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	pathEntry    = "1.3.6.1.2.1.15.6.1"
	nlriEntry    = "1.3.6.1.3.5.1.1.9.1"
	extremeEntry = "1.3.6.1.4.1.1916.1.51.1.9.1"
)

type columns map[int]string

// over returns c with some columns replaced.
func (c columns) over(changes columns) columns {
	all := columns{}
	for _, part := range []columns{c, changes} {
		for number, value := range part {
			all[number] = value
		}
	}
	return all
}

func (m manager) expectRow(entry, index string, want columns) {
	m.t.Helper()
	m.await(fmt.Sprintf("%s.%d.%s", entry, 9, index), want[9])
	for number, value := range want {
		oid := fmt.Sprintf("%s.%d.%s", entry, number, index)
		if got := m.get(oid); got != value {
			m.t.Errorf("%s is %.90q (%d), want %.90q (%d)", oid, got, len(got), value, len(value))
		}
	}
}

// The values follow from what is announced, by RFC 4271 §4.3, RFC 4273 and the draft.
func (s *site) testRoutes(t *testing.T) {
	const yes, no = "INTEGER: 1", "INTEGER: 2"
	plainV1 := columns{
		1: "IpAddress: 127.0.0.2", 2: "INTEGER: 24", 4: "INTEGER: 1", 5: "hex 0200", 6: "IpAddress: 192.0.2.2", 7: "INTEGER: -1", 8: "INTEGER: 100",
		9: "INTEGER: 2", 10: "INTEGER: 0", 11: "IpAddress: 0.0.0.0", 12: "INTEGER: 100", 13: "INTEGER: 2", 14: "hex",
	}
	plainV2 := columns{
		7: yes, 8: "Gauge32: 100", 9: "INTEGER: 1", 10: "INTEGER: 1", 11: "hex c0000202", 12: "INTEGER: 0", 13: "hex", 14: yes, 15: "Gauge32: 100",
		16: no, 17: "Gauge32: 0", 18: no, 19: no, 20: "Gauge32: 0", 21: "hex 00000000", 22: "Gauge32: 0", 23: "hex", 24: "hex 0200", 25: "hex",
	}
	long := make([]uint32, 1100)
	for i := range long {
		long[i] = 65000
	}
	cases := []struct {
		route  lab.Route
		v1, v2 columns
	}{
		{lab.Route{}, nil, nil},
		{
			lab.Route{Origin: lab.EGP, MED: new(uint32(0)), LocalPref: new(uint32(7)), ASPath: []lab.Segment{
				{Type: lab.ConfedSequence, Members: []uint32{65001}}, {Type: lab.ASSequence, Members: []uint32{1, 70000}}, {Type: lab.ASSet, Members: []uint32{2, 3}},
			}},
			columns{4: "INTEGER: 2", 5: "hex 0301fde9" + "020200015ba0" + "010200020003", 7: "INTEGER: 0", 8: "INTEGER: 7", 12: "INTEGER: 7"},
			columns{
				8: "Gauge32: 7", 9: "INTEGER: 2", 15: "Gauge32: 7", 16: yes, 22: "Gauge32: 3", 23: hexOf("(65001) 1 70000 {2,3}"),
				24: "hex 03010000fde9" + "02020000000100011170" + "01020000000200000003",
			},
		},
		{
			lab.Route{
				MED: new(uint32(3_000_000_000)), AtomicAggregate: true, AggregatorAS: 70000, AggregatorAddress: "192.0.2.70",
				Unknown: []lab.Attribute{{Type: 200, Value: []byte{1, 2}}},
			},
			columns{7: "INTEGER: 2147483647", 9: "INTEGER: 1", 10: "INTEGER: 23456", 11: "IpAddress: 192.0.2.70", 14: "hex c0c8020102"},
			columns{16: yes, 17: "Gauge32: 3000000000", 18: yes, 19: yes, 20: "Gauge32: 70000", 21: "hex c0000246", 25: "hex c0c8020102"},
		},
	}
	m := s.v2c(t, "public@r1")
	var announced []lab.Route
	announce := func(routes ...lab.Route) {
		t.Helper()
		announced = append(announced, routes...)
		if err := s.R2.Announce(routes...); err != nil {
			t.Fatal(err)
		}
	}
	// GoBGP numbers the paths of an add-path session from 1, and the index is one more.
	v2Index := func(third, path int) string {
		return fmt.Sprintf("1.1.1.1.4.10.0.%d.0.24.1.4.127.0.0.2.%d", third, path+1)
	}
	for i, c := range cases {
		c.route.Prefix = fmt.Sprintf("10.0.%d.0/24", i)
		announce(c.route)
		m.expectRow(pathEntry, fmt.Sprintf("10.0.%d.0.24.127.0.0.2", i), plainV1.over(c.v1).over(columns{3: fmt.Sprintf("IpAddress: 10.0.%d.0", i)}))
		m.expectRow(nlriEntry, v2Index(i, 1), plainV2.over(c.v2))
		m.expectRow(extremeEntry, v2Index(i, 1), plainV2.over(c.v2))
	}

	announce(lab.Route{Prefix: "10.0.7.0/24", ASPath: lab.Sequence(long...)})
	m.expectRow(pathEntry, "10.0.7.0.24.127.0.0.2", columns{9: no, 5: "hex 027e" + strings.Repeat("fde8", 126)})
	full := "02ff" + strings.Repeat("0000fde8", 255)
	m.expectRow(nlriEntry, v2Index(7, 1), columns{
		9: "INTEGER: 1", 22: "Gauge32: 1100", 23: hexOf(strings.Repeat("65000 ", 42) + "..."),
		24: "hex " + strings.Repeat(full, 3) + "02fb" + strings.Repeat("0000fde8", 251),
	})
	for _, tool := range []string{"snmpwalk", "snmpbulkwalk"} {
		if got, want := len(m.do(tool, nlriEntry+".24")), len(m.do(tool, nlriEntry+".9")); got != want {
			t.Errorf("%s found %d of %d paths", tool, got, want)
		}
	}

	announce(lab.Route{Prefix: "2001:db8:f::/48", NextHop: "2001:db8::2"})
	m.expectRow(nlriEntry, "1.2.1.2.16.32.1.13.184.0.15"+strings.Repeat(".0", 10)+".48.1.4.127.0.0.2.2",
		plainV2.over(columns{10: "INTEGER: 2", 11: "hex 20010db8000000000000000000000002"}))
	m.expectRow(pathEntry, "0.0.0.0.0.127.0.0.3", columns{2: "INTEGER: 0", 3: "IpAddress: 0.0.0.0", 4: "INTEGER: 3", 5: "hex 02015ba0", 9: no})

	announce(lab.Route{Prefix: "10.0.8.0/24", PathID: 1, LocalPref: new(uint32(10))})
	m.expectRow(nlriEntry, v2Index(8, 1), columns{9: "INTEGER: 1", 7: yes})
	announce(lab.Route{Prefix: "10.0.8.0/24", PathID: 2, LocalPref: new(uint32(20))})
	m.expectRow(nlriEntry, v2Index(8, 2), columns{9: "INTEGER: 1", 15: "Gauge32: 20"})
	m.await(nlriEntry+".7."+v2Index(8, 1), no)
	m.await(pathEntry+".8.10.0.8.0.24.127.0.0.2", "INTEGER: 20")
	m.await("1.3.6.1.3.5.1.1.10.1.2.1.1.1.1.4.10.0.8.0.24.1.4.127.0.0.3.1", "OID: ."+nlriEntry+".7."+v2Index(8, 2))

	if err := s.R2.Withdraw(announced[1:]...); err != nil {
		t.Fatal(err)
	}
	m.awaitRows(pathEntry+".1", ".10.0.", 1)
	if err := s.R2.ShutPeer("127.0.0.1"); err != nil {
		t.Fatal(err)
	}
	m.awaitRows(nlriEntry+".7", ".127.0.0.2.", 0)
}

func (m manager) awaitRows(column, part string, want int) {
	m.t.Helper()
	testenv.Eventually(m.t, func() error {
		rows, got := m.do("snmpbulkwalk", column), 0
		for oid := range rows {
			if strings.Contains(strings.TrimPrefix(oid, column), part) {
				got++
			}
		}
		if got != want || len(rows) == want {
			return fmt.Errorf("want %d rows with %s, and others: %v", want, part, rows)
		}
		return nil
	})
}

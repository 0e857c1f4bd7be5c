package config

import (
	"strings"
	"testing"
)

const agentSNMP = "snmp: {listen: ['0.0.0.0:1161'], users: [{name: old, auth: sha, auth-password: maplesyrup}]}\n"

func TestOwnCredentialOutranksAnInheritedOne(t *testing.T) {
	c := mustParse(t, agentSNMP+`
agent-user: old
targets:
  a: {agent-address: 192.0.2.1}
  b: {agent-address: 192.0.2.2, agent-community: s3cret}
`)
	a, b := c.Targets[0].Agent.Own, c.Targets[1].Agent.Own
	if a.Address != "192.0.2.1:161" || a.User.AuthPassword != "maplesyrup" || b.User.Name != "" || b.Community != "s3cret" {
		t.Errorf("got %+v and %+v", a, b)
	}
}

func TestOwnAgentProblems(t *testing.T) {
	for keys, want := range map[string]string{
		"pass-through: true, agent-community: x":       "needs agent-address",
		"pass-through: true, agent-address: 192.0.2.1": "needs agent-community or agent-user",
		"agent-user: old, agent-community: x":          "not both",
		"agent-user: new":                              `no user named "new"`,
		"agent-timeout: 10s":                           "at most 9s",
		"agent-address: '127.0.0.9:1161'":              "is the gateway itself",
		"agent-address: 192.0.2.1, listen: 192.0.2.1":  "is the gateway itself",
	} {
		if _, err := Parse("config", []byte(agentSNMP+"targets: {a: {"+keys+"}}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}

func TestURLCannotChooseWhereTheAgentsCredentialGoes(t *testing.T) {
	c := mustParse(t, agentSNMP+"agent-community: s3cret\n")
	for _, label := range []string{`"gnmi2snmp_agent_address": "192.0.2.9"`, `"gnmi2snmp_agent_user": "old"`, `"gnmi2snmp_pass_through": "true"`} {
		if _, err := c.ParseTargetsURL([]byte(`[{"targets": ["a"], "labels": {` + label + `}}]`)); err == nil || !strings.Contains(err.Error(), "only a local file") {
			t.Errorf("%s: got %v", label, err)
		}
	}
	targets, err := c.ParseTargetsURL([]byte(`[{"targets": ["192.0.2.9"]}]`))
	if err != nil || targets[0].Agent.Own.Address != "" {
		t.Errorf("got %+v, %v", targets, err)
	}
}

func TestStoredTargetsFileOpensWithoutItsAgentCommunity(t *testing.T) {
	c := withTargetsFile(t, "targets.yaml")
	stored, err := c.StorableTargetsFile([]byte("a: {pass-through: true, agent-address: 192.0.2.1, agent-community: s3cret}\n"))
	if err != nil || strings.Contains(string(stored), "s3cret") {
		t.Fatalf("stored %s, %v", stored, err)
	}
	if targets, err := c.ParseTargetsFile(stored); err != nil || !targets[0].Agent.Own.PassThrough {
		t.Errorf("got %+v, %v", targets, err)
	}
}

package zabbix

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// A zabbix is a client of the frontend's API.
type zabbix struct {
	t     *testing.T
	token any
}

type object = map[string]any

func call[R any](z *zabbix, method string, params any) R {
	z.t.Helper()
	var reply struct {
		Result R
		Error  any
	}
	if err := post(object{"jsonrpc": "2.0", "id": 1, "auth": z.token, "method": method, "params": params}, &reply); err != nil || reply.Error != nil {
		z.t.Fatalf("%s: %v %v", method, err, reply.Error)
	}
	return reply.Result
}

func post(request, reply any) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	response, err := http.Post("http://127.0.0.1/api_jsonrpc.php", "application/json-rpc", bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(reply); err != nil {
		return fmt.Errorf("%s: %w", response.Status, err)
	}
	return nil
}

func (z *zabbix) importTemplates() {
	templates, err := os.ReadFile("templates.yaml")
	if err != nil {
		z.t.Fatal(err)
	}
	rules := object{}
	for _, kind := range []string{"templates", "items", "triggers", "discoveryRules", "valueMaps"} {
		rules[kind] = object{"createMissing": true}
	}
	call[bool](z, "configuration.import", object{"format": "yaml", "source": string(templates), "rules": rules})
}

// addHost adds a host whose agent is the gateway.
func (z *zabbix) addHost(name string, macros object, templates ...string) {
	const snmp, discoveredHosts = 2, "5"
	list := []object{}
	for macro, value := range macros {
		list = append(list, object{"macro": macro, "value": value})
	}
	call[any](z, "host.create", object{
		"host": name, "macros": list, "groups": []object{{"groupid": discoveredHosts}},
		"templates": call[[]object](z, "template.get", object{"output": []string{"templateid"}, "filter": object{"host": templates}}),
		"interfaces": []object{{
			"type": snmp, "main": 1, "useip": 1, "ip": "127.0.0.1", "dns": "", "port": "161",
			"details": object{"version": 2, "community": "{$SNMP_COMMUNITY}"},
		}},
	})
}

// An item is an item, a discovery rule, a trigger or an event.
type item struct {
	ItemID, Name, Description, Error, LastValue, LastClock, Type string
	Hosts                                                        []struct{ Host string }
}

func (i item) label() string { return i.Hosts[0].Host + ": " + i.Name }

// items returns the items or the discovery rules that Zabbix polls.
func (z *zabbix) items(method string) []item {
	const trap = "17"
	all := call[[]item](z, method, object{
		"monitored": true, "output": []string{"name", "type", "error", "lastvalue", "lastclock"}, "selectHosts": []string{"host"},
	})
	return slices.DeleteFunc(all, func(i item) bool { return i.Type == trap && i.Error == "" })
}

func (z *zabbix) values() map[string]string {
	values := map[string]string{}
	for _, i := range z.items("item.get") {
		values[i.label()] = i.LastValue
	}
	return values
}

// check presses "Execute now", since the templates' own intervals are minutes.
func (z *zabbix) check(items []item) {
	const checkNow = 6
	var tasks []object
	for _, i := range items {
		tasks = append(tasks, object{"type": checkNow, "request": object{"itemid": i.ItemID}})
	}
	if tasks != nil {
		call[any](z, "task.create", tasks)
	}
}

// await calls done until it succeeds. Zabbix takes up tasks only every five seconds.
func (z *zabbix) await(what string, done func() error) {
	z.t.Helper()
	for began := time.Now(); ; time.Sleep(2 * time.Second) {
		err := done()
		if err == nil {
			z.t.Logf("%s after %.0f s", what, time.Since(began).Seconds())
			return
		}
		if time.Since(began) > 2*time.Minute {
			z.t.Fatalf("waiting for %s: %v", what, err)
		}
	}
}

// awaitProblems waits until just these are open, of average severity or more. The warnings of
// the stock template are about things like a recent boot and the time of a ping.
func (z *zabbix) awaitProblems(want ...string) {
	z.t.Helper()
	const average = 3
	states := slices.DeleteFunc(z.items("item.get"), func(i item) bool {
		return !strings.HasSuffix(i.Name, " status") && !strings.HasSuffix(i.Name, "State")
	})
	z.await(fmt.Sprintf("the problems %q", want), func() error {
		var got []string
		for _, trigger := range call[[]item](z, "trigger.get", object{
			"monitored": true, "filter": object{"value": 1}, "min_severity": average,
			"output": []string{"description"}, "selectHosts": []string{"host"},
		}) {
			got = append(got, trigger.Hosts[0].Host+": "+trigger.Description)
		}
		if slices.Sort(got); slices.Equal(got, want) {
			return nil
		}
		z.check(states)
		return fmt.Errorf("the problems are %q", got)
	})
}

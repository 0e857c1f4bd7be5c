// Package known lists the models that the gateway can read.
package known

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/srlinux"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/sros"
)

// Names returns the names that model.Options.Model may have.
func Names() []string { return []string{openconfig.Name, srlinux.Name, sros.Name} }

// Models returns the models to try on a router.
func Models(env model.Env) []model.Model {
	all := append(openconfig.Models(env), srlinux.Model(env), sros.Model(env))
	return slices.DeleteFunc(all, func(m model.Model) bool { return env.Model != "" && m.Name != env.Model })
}

// Leaves returns the Leaves of the model with a name.
func Leaves(name string) map[model.Fact]string {
	return Models(model.Env{Options: model.Options{Model: name}})[0].Leaves()
}

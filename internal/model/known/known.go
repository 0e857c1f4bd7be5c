// Package known lists the models that the gateway can read.
package known

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
)

// Models returns the models to try on a router.
func Models(env model.Env) []model.Model { return openconfig.Models(env) }

package config

import "github.com/gnmi2snmp/gnmi2snmp/translate"

// ModuleOptions returns the root OIDs for the MIB modules that the gateway prints.
// Each comes from the top level, or else from the first target that sets it.
func (c *Config) ModuleOptions() translate.Options {
	options := translate.Options{Enterprise: c.Enterprise}
	for _, t := range append([]Target{c.defaults.Target}, c.Targets...) {
		if options.BGP4V2Root == nil {
			options.BGP4V2Root = t.Agent.BGP4V2Root
		}
		if options.BGP4V2Draft00Root == nil {
			options.BGP4V2Draft00Root = t.Agent.BGP4V2Draft00Root
		}
	}
	return options
}

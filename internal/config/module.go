package config

import "github.com/gnmi2snmp/gnmi2snmp/translate"

// ModuleOptions returns where the modules that the gateway prints are rooted: as
// the top level says, or else as the first target that says anything.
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

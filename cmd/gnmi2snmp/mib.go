package main

import (
	"github.com/spf13/cobra"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

func newMIBCommand() *cobra.Command {
	var file, root string
	cmd := &cobra.Command{
		Use:       "mib NAME",
		Short:     "Print the SMIv2 module bgp4v2, bgp4v2-00 or gnmi2snmp",
		Args:      cobra.ExactArgs(1),
		ValidArgs: []string{"bgp4v2", "bgp4v2-00", "gnmi2snmp"},
		RunE: func(cmd *cobra.Command, args []string) error {
			options, err := moduleOptions(file, root)
			if err != nil {
				return err
			}
			return translate.WriteModule(cmd.OutOrStdout(), args[0], options)
		},
	}
	cmd.Flags().StringVarP(&file, "config", "c", "", "take the root and the enterprise from this config `FILE`")
	cmd.Flags().StringVar(&root, "root", "", "the `OID` of bgp4v2 or bgp4v2-00")
	return cmd
}

func moduleOptions(file, root string) (options translate.Options, err error) {
	if file != "" {
		cfg, err := config.Load(file)
		if err != nil {
			return options, err
		}
		options = cfg.ModuleOptions()
	}
	if root != "" {
		options.BGP4V2Root, err = snmpserver.ParseOID(root)
		options.BGP4V2Draft00Root = options.BGP4V2Root
	}
	return options, err
}

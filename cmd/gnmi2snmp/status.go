package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/gnmi2snmp/gnmi2snmp/internal/admin"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
)

func newStatusCommand() *cobra.Command {
	var options admin.StatusOptions
	cmd := &cobra.Command{
		Use:   "status [ROUTER]",
		Short: "Show the routers of a running gateway, or one router's peers",
		Long: "Show the routers of a running gateway, or one router's peers. The gateway needs\n" +
			"an http section. A password or token is read from $GNMI2SNMP_PASSWORD or $GNMI2SNMP_TOKEN.",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				options.Target = args[0]
			}
			options.Password = config.Secret(os.Getenv("GNMI2SNMP_PASSWORD"))
			options.Token = config.Secret(os.Getenv("GNMI2SNMP_TOKEN"))
			return admin.Status(cmd.Context(), cmd.OutOrStdout(), options)
		},
	}
	f := cmd.Flags()
	f.StringVarP(&options.URL, "address", "a", admin.DefaultURL, "the status page's `URL` or HOST:PORT")
	f.StringVarP(&options.Username, "username", "u", "", "the page's user `NAME`")
	f.StringVar(&options.CAFile, "tls-ca", "", "a `FILE` of the authorities to trust")
	f.StringVar(&options.CertFile, "tls-cert", "", "a client certificate's `FILE`")
	f.StringVar(&options.KeyFile, "tls-key", "", "the `FILE` of its key")
	f.BoolVar(&options.SkipVerify, "skip-verify", false, "do not verify the gateway's certificate")
	f.BoolVar(&options.JSON, "json", false, "print the API's answer")
	return cmd
}

package main

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/gnmi2snmp/gnmi2snmp/internal/capture"
	"github.com/gnmi2snmp/gnmi2snmp/internal/demo"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func newDemoCommand() *cobra.Command {
	options := demo.Options{Version: version()}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the gateway over three real BGP routers on loopback",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return demo.Run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr(), options)
		},
	}
	cmd.Flags().TextVar(&options.SNMP, "listen", netip.MustParseAddrPort("127.0.0.1:1161"), "the SNMP `ADDRESS:PORT`")
	cmd.Flags().TextVar(&options.HTTP, "http", netip.MustParseAddrPort("127.0.0.1:9161"), "the status page's `ADDRESS:PORT`; a free port if it is taken")
	return cmd
}

func newReplayCommand() *cobra.Command {
	var listen string
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Serve a capture as a gNMI router, in plaintext",
		Long: "Serve a capture as a gNMI router, in plaintext and to any credentials.\n" +
			"FILE is from \"gnmi2snmp record\", or protojson responses, or gnmic's JSON output.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			responses, err := capture.ReadFile(args[0])
			if err != nil {
				return err
			}
			if warning := capture.Warning(responses); warning != "" {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s: %s\n", args[0], warning)
			}
			// Nothing follows a capture, and without keepalives that would look like a hang.
			quirks := target.Quirks{Keepalive: time.Second}
			server, err := target.Serve(target.NewReplay(responses), target.Config{Listen: listen, Quirks: quirks})
			if err != nil {
				return err
			}
			defer server.Stop()
			fmt.Fprintf(cmd.OutOrStdout(), "Replaying %d responses at %s; give its target \"insecure: true\"\n", len(responses), server.Addr())
			<-cmd.Context().Done()
			return nil
		},
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:57400", "the gNMI `HOST:PORT`")
	return cmd
}

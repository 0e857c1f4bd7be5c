package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/probe"
)

// targetFlags are the flags that describe one router. Each is the config key of
// the same name, which is gnmic's where gnmic has one.
type targetFlags struct{ *pflag.FlagSet }

func addTargetFlags(cmd *cobra.Command) targetFlags {
	f := pflag.NewFlagSet("target", pflag.ContinueOnError)
	f.StringP("address", "a", "", "the router's `HOST:PORT`; the port defaults to 57400")
	f.StringP("username", "u", "", "the account's `NAME`, or $GNMIC_USERNAME")
	f.StringP("password", "p", "", "its `PASSWORD`, or $GNMIC_PASSWORD")
	f.String("password-file", "", "a `FILE` that holds the password")
	f.String("auth", "", "the `WAY` to send them: metadata (default) or basic")
	f.String("token", "", "a bearer `TOKEN`, or $GNMIC_TOKEN")
	f.Bool("insecure", false, "use plaintext")
	f.Bool("skip-verify", false, "do not verify the router's certificate")
	f.String("tls-fingerprint", "", "trust only the certificate with this `SHA256`, whatever its name, issuer and dates")
	f.String("tls-ca", "", "a `FILE` of the authorities to trust")
	f.String("tls-cert", "", "a client certificate's `FILE`")
	f.String("tls-key", "", "the `FILE` of its key")
	f.String("tls-server-name", "", "the `NAME` in the router's certificate")
	f.String("tls-min-version", "", "the lowest TLS `VERSION`, such as 1.2")
	f.String("tls-max-version", "", "the highest TLS `VERSION`")
	f.String("tls-cipher-suites", "", "cipher `SUITES`, separated by commas")
	f.String("timeout", "", "the `TIME` to wait for the router (default 10s)")
	f.String("max-msg-size", "", "the largest message, in `BYTES` (default 64 MiB)")
	f.String("model", "", "the YANG `MODEL`: openconfig, srlinux or sros (default: find one)")
	f.StringP("encoding", "e", "", "the `ENCODING`: proto, json_ietf, json or ascii (default: find one)")
	f.String("origin", "", "the paths' `ORIGIN` (default: find one)")
	f.String("mode", "", "the `MODE`: stream, sample or once (default: find one)")
	f.String("prefix-target", "", "a target `NAME` to put in the prefix")
	f.String("network-instances", "", "instance `NAMES` in place of the wildcard, separated by commas")
	f.String("default-instance", "", "the default instance's `NAME`, where the router does not say")
	f.String("protocol-name", "", "the BGP protocol's `NAME` in place of the wildcard")
	f.String("last-established", "", "the `FORM` of that leaf: epoch (default) or seconds-ago")
	f.String("sample-interval", "", "the `TIME` between samples (default 30s)")
	f.Bool("routes", false, "read the RIB too")
	f.Bool("advertised-routes", false, "read the routes sent to peers too")
	f.Bool("interfaces", false, "read the interfaces too")
	f.Bool("platform", false, "read the processors, memory and inventory too")
	cmd.Flags().SortFlags, f.SortFlags = false, false
	cmd.Flags().AddFlagSet(f)
	return targetFlags{f}
}

// target returns the router, and the keys that describe it.
func (f targetFlags) target() (config.Target, map[string]string, error) {
	settings := map[string]string{}
	for _, key := range []string{"username", "password", "token"} {
		if value := os.Getenv("GNMIC_" + strings.ToUpper(key)); value != "" && !f.Changed(key+"-file") {
			settings[key] = value
		}
	}
	f.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			settings[flag.Name] = flag.Value.String()
		}
	})
	if settings["address"] == "" {
		return config.Target{}, nil, errors.New("give the router's address with -a HOST:PORT")
	}
	target, err := config.NewTarget(settings["address"], settings)
	return target, settings, err
}

func newProbeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "probe -a HOST:PORT",
		Short: "Connect to a router once, and explain what it can and cannot fill",
		Args:  cobra.NoArgs,
	}
	flags := addTargetFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		target, settings, err := flags.target()
		if err != nil {
			return err
		}
		return probe.Report(cmd.Context(), cmd.OutOrStdout(), target, settings)
	}
	return cmd
}

func newRecordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "record -a HOST:PORT",
		Short: "Write a capture of a router, with secrets removed",
		Long: "Write a capture of a router, for \"gnmi2snmp replay\" or a bug report.\n" +
			"Secrets are removed, and text that mentions one. Addresses, AS numbers, host names\nand other descriptions stay.",
		Args: cobra.NoArgs,
	}
	output := cmd.Flags().StringP("output", "o", "-", "the capture's `FILE`, which must be new; - is standard output")
	duration := cmd.Flags().Duration("duration", 0, "how long to go on after the initial data")
	flags := addTargetFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		target, _, err := flags.target()
		if err != nil {
			return err
		}
		return record(cmd, target, *output, *duration)
	}
	return cmd
}

func record(cmd *cobra.Command, target config.Target, output string, duration time.Duration) (err error) {
	w := cmd.OutOrStdout()
	if output != "-" {
		file, openErr := os.OpenFile(output, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if openErr != nil {
			return openErr
		}
		defer func() {
			// An empty file would only stand in the way of the next attempt.
			if info, statErr := file.Stat(); statErr == nil && info.Size() == 0 {
				os.Remove(output)
			}
			err = errors.Join(err, file.Close())
		}()
		w = file
	}
	skipped, err := probe.Record(cmd.Context(), w, target, duration)
	if skipped > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "%d notifications were left out because they are not valid protobuf\n", skipped)
	}
	return err
}

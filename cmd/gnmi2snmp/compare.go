package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gnmi2snmp/gnmi2snmp/internal/compare"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
)

const compareCommand = "compare"

// errDiffer is no failure: the report has said all.
var errDiffer = errors.New("the gateway and the router's own agent differ")

func newCompareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   compareCommand + " --config FILE ROUTER",
		Short: "Show what would change if a manager moved from a router's own agent to the gateway",
		Long: "Read a router once over gNMI, walk its own SNMP agent, and show where they differ.\n" +
			"The exit status is 0 if they agree, 1 if they differ, and 2 on an error.",
		Args: cobra.ExactArgs(1),
	}
	configFile := configFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print every difference, as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := config.Load(*configFile)
		if err != nil {
			return err
		}
		report, err := compare.Run(cmd.Context(), cfg, args[0], cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		if err := printReport(cmd.OutOrStdout(), report, *asJSON); err != nil {
			return fmt.Errorf("writing the report: %w", err)
		}
		if len(report.Differences) > 0 {
			return errDiffer
		}
		return nil
	}
	return cmd
}

func printReport(w io.Writer, report *compare.Report, asJSON bool) error {
	if !asJSON {
		return report.Print(w)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(report)
}

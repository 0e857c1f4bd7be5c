// Command gnmi2snmp subscribes to routers' state over gNMI and serves it to
// SNMP managers.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends a shutdown that takes too long.
	context.AfterFunc(ctx, stop)
	cmd, err := newRootCommand().ExecuteContextC(ctx)
	stop()
	if err == nil {
		return
	}
	// Like diff, compare keeps 1 for a difference, and gives 2 for an error.
	if !errors.Is(err, errDiffer) {
		fmt.Fprintln(os.Stderr, err)
		if cmd.Name() == compareCommand {
			os.Exit(2)
		}
	}
	os.Exit(1)
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "gnmi2snmp",
		Short:         "Serve routers' BGP, interfaces and platform, streamed over gNMI, to SNMP managers",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		newRunCommand(), newCheckCommand(), newDemoCommand(), newProbeCommand(), newCompareCommand(), newRecordCommand(),
		newReplayCommand(), newStatusCommand(), newMIBCommand(), newVersionCommand(),
	)
	return root
}

package main

import (
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
)

const defaultConfigFile = "/etc/gnmi2snmp/gnmi2snmp.yaml"

const (
	// gcPercent is below Go's default of 100, which would let the heap grow to twice
	// its routes. They hold no pointers, so collecting more often costs little.
	gcPercent = 30
	// ballastSize is added to the heap that gcPercent is taken of. A small heap would
	// otherwise be collected every few milliseconds as routes load, and each time
	// polls wait. The ballast is never touched, so it takes no memory.
	ballastSize = 64 << 20
)

// tuneRuntime sets up the collector and GOMAXPROCS, unless the environment does. The
// caller must keep the ballast alive.
func tuneRuntime() (ballast []byte) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
		ballast = make([]byte, ballastSize)
		// If the runtime reused memory for it, it has zeroed it all, and so made it resident.
		_ = unix.Madvise(ballast, unix.MADV_DONTNEED)
	}
	// The agent gets a processor of its own, so that it need not wait for routes to load.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	}
	return ballast
}

func configFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", defaultConfigFile, "the config `FILE`")
}

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the gateway; SIGHUP reloads it and SIGTERM stops it",
		Args:  cobra.NoArgs,
	}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		defer runtime.KeepAlive(tuneRuntime())
		reload := make(chan os.Signal, 1)
		signal.Notify(reload, syscall.SIGHUP)
		defer signal.Stop(reload)

		g, err := gateway.Start(*file, gateway.Options{Log: cmd.ErrOrStderr(), Version: version(), TuneHost: true})
		if err != nil {
			return err
		}
		for {
			tellSystemd(daemon.SdNotifyReady)
			select {
			case <-reload:
				tellSystemd(daemon.SdNotifyReloading + "\n" + daemon.SdNotifyMonotonicUsec())
				_ = g.Reload() // The gateway logs a refusal, and goes on as it was.
			case <-cmd.Context().Done():
				tellSystemd(daemon.SdNotifyStopping)
				return g.Close()
			}
		}
	}
	return cmd
}

// tellSystemd does nothing outside a systemd service.
func tellSystemd(state string) { _, _ = daemon.SdNotify(false, state) }

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Validate a config file and its targets file",
		Args:  cobra.NoArgs,
	}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := config.Load(*file)
		if err != nil {
			return err
		}
		targets, err := inventory.Targets(cfg)
		if err != nil {
			return err
		}
		for _, warning := range cfg.Warnings(targets) {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s is valid; targets: %d\n", *file, len(targets))
		return nil
	}
	return cmd
}

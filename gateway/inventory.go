package gateway

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// filePollInterval is how often a targets file is read that cannot be watched.
const filePollInterval = 10 * time.Second

// An inventory is a source of targets besides the config file.
type inventory struct {
	// key is the config key that names it, and location gives that key's value.
	key      string
	location func(*config.Config) string
	parse    func(*config.Config, []byte) ([]config.Target, error)
	storable func(*config.Config, []byte) ([]byte, error)

	// good is the last content that was put in force, and err why a later one was not.
	good reading
	err  error
}

// A reading is an inventory's content, which is nil if there is none.
type reading struct {
	source  state.Source
	content []byte
}

// The positions in Gateway.inventories.
const (
	fileInventory = iota
	urlInventory
)

func newInventories() [2]*inventory {
	return [...]*inventory{
		fileInventory: {
			key: "targets-file", location: func(c *config.Config) string { return c.TargetsFile },
			parse: (*config.Config).ParseTargetsFile, storable: (*config.Config).StorableTargetsFile,
		},
		urlInventory: {
			key: "targets-url", location: func(c *config.Config) string { return c.TargetsURL.URL },
			parse: (*config.Config).ParseTargetsURL, storable: (*config.Config).StorableTargetsURL,
		},
	}
}

// lastGood returns the last good reading of each inventory that cfg names, from
// this run or else from the one before.
func (g *Gateway) lastGood(cfg *config.Config) (readings [2]reading) {
	for i, inv := range g.inventories {
		location := inv.location(cfg)
		switch source := state.SourceOf(location); {
		case location == "":
		case inv.good.source == source:
			readings[i] = inv.good
		case inv.good.content != nil && i == urlInventory:
			// A new URL is most often the old one with another token or filter. Its
			// routers keep their streams until it has been fetched.
			readings[i] = reading{source, inv.good.content}
		default:
			readings[i] = reading{source, g.saver.recallInventory(source)}
		}
	}
	return readings
}

// configure puts a config in force, with its targets file as it is now. If only
// that file is at fault, its last good content stands in.
func (g *Gateway) configure(cfg *config.Config) error {
	lastGood := g.lastGood(cfg)
	if stored := &lastGood[urlInventory]; g.current.Load() == nil && stored.content != nil {
		// What the last run stored must not keep a new config from starting.
		targets, err := cfg.ParseTargetsURL(stored.content)
		if _, clash := cfg.AllTargets(targets); err != nil || clash != nil {
			stored.content = nil
		}
	}
	fresh := lastGood
	var err error
	if cfg.TargetsFile != "" {
		fresh[fileInventory].content, err = cfg.ReadTargetsFile()
	}
	if err == nil {
		err = g.apply(cfg, fresh)
	}
	if err != nil && (lastGood[fileInventory].content == nil || g.apply(cfg, lastGood) != nil) {
		return err
	}
	g.noteInventory(g.inventories[fileInventory], err)
	if cfg.TargetsURL.URL == "" {
		g.noteInventory(g.inventories[urlInventory], nil)
	}
	g.watch(cfg)
	return nil
}

// apply puts a config in force with readings of its inventories.
func (g *Gateway) apply(cfg *config.Config, readings [2]reading) error {
	var lists [][]config.Target
	stored := map[state.Source][]byte{}
	for i, inv := range g.inventories {
		content := readings[i].content
		if content == nil {
			continue
		}
		targets, err := inv.parse(cfg, content)
		if err != nil {
			return err
		}
		if stored[readings[i].source], err = inv.storable(cfg, content); err != nil {
			return err
		}
		lists = append(lists, targets)
	}
	targets, err := cfg.AllTargets(lists...)
	if err != nil {
		return err
	}
	if err := g.applyTargets(cfg, targets, stored); err != nil {
		return err
	}
	for i, inv := range g.inventories {
		inv.good = readings[i]
	}
	return nil
}

// watch follows the inventories of a config, in place of those of the one before.
func (g *Gateway) watch(cfg *config.Config) {
	g.stopWatching()
	var ctx context.Context
	ctx, g.stopWatching = context.WithCancel(context.Background())
	if cfg.TargetsFile != "" {
		readFile := func() { g.refresh(ctx, fileInventory, cfg.ReadTargetsFile) }
		g.watchers.Go(func() {
			if err := config.WatchFile(ctx, cfg.TargetsFile, readFile); err != nil {
				g.log.Warn("targets-file cannot be watched, and is polled", "interval", filePollInterval, "error", err)
				every(ctx, filePollInterval, readFile)
			}
		})
	}
	if cfg.TargetsURL.URL != "" {
		g.watchers.Go(func() {
			every(ctx, cfg.TargetsURL.Interval, func() {
				g.refresh(ctx, urlInventory, func() ([]byte, error) { return cfg.FetchTargetsURL(ctx) })
			})
		})
	}
}

// every calls do at once, and then at an interval until ctx ends.
func every(ctx context.Context, interval time.Duration, do func()) {
	for {
		do()
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}

// refresh reads an inventory and puts it in force if it has changed.
func (g *Gateway) refresh(ctx context.Context, which int, read func() ([]byte, error)) {
	content, err := read()
	g.mu.Lock()
	defer g.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	inv, cfg := g.inventories[which], g.current.Load().config
	if err == nil && (inv.good.content == nil || !bytes.Equal(content, inv.good.content)) {
		readings := g.lastGood(cfg)
		readings[which].content = append([]byte{}, content...)
		before := len(g.current.Load().names)
		if err = g.apply(cfg, readings); err == nil {
			g.log.Info("inventory changed", "inventory", inv.key, "targets", len(g.current.Load().names), "targets-before", before)
		}
	}
	g.noteInventory(inv, err)
}

func (g *Gateway) noteInventory(inv *inventory, err error) {
	if err != nil && fmt.Sprint(inv.err) != err.Error() {
		g.log.Error("inventory refused; its last good targets stay in force", "inventory", inv.key, "error", err)
	}
	inv.err = err
	g.noteProblems(g.problems.Load().config)
}

// problems is why the files and the URL are not what is in force.
type problems struct {
	config      error
	inventories []string
	// unfetched says that nothing is known yet of the routers at the targets URL.
	unfetched bool
}

func (g *Gateway) noteProblems(configErr error) {
	url := g.inventories[urlInventory]
	p := &problems{config: configErr, unfetched: url.good.source != state.Source{} && url.good.content == nil && url.err == nil}
	for _, inv := range g.inventories {
		if inv.err != nil {
			p.inventories = append(p.inventories, inv.err.Error())
		}
	}
	g.problems.Store(p)
}

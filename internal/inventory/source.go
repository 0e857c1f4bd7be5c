package inventory

import (
	"context"
	"log/slog"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// A source is a place that lists routers. Package config parses what it holds, so
// that a router has the same keys and defaults wherever it is listed.
type source interface {
	// read returns the current content, which is not nil unless there is an error.
	read(ctx context.Context) ([]byte, error)
	// watch calls changed at once and whenever the content may have changed, until ctx ends.
	watch(ctx context.Context, log *slog.Logger, changed func())
	// screen returns the part of the content that can be used beside other targets, and
	// a line for each entry that cannot. lastGood is its previous result, or nil.
	screen(content, lastGood []byte, others []config.Target) (usable []byte, skipped []string, _ error)
	parse(content []byte) ([]config.Target, error)
	// storable returns the content without its secrets, in a form that parse accepts.
	storable(content []byte) ([]byte, error)
}

// An inventory is a source with what is known of it.
type inventory struct {
	source
	// key is the config key that names the source.
	key string
	id  state.InventoryID
	// remote is true if reading may be slow, so that a start or reload does not wait for it.
	remote bool

	// content is the last that was good, or nil. err says why a later one was not used.
	content []byte
	err     error
	// usable and skipped are what screen made of the content.
	usable  []byte
	skipped []string
}

func inventoriesOf(cfg *config.Config) (list []inventory) {
	if path := cfg.TargetsFile; path != "" {
		list = append(list, inventory{source: fileSource{cfg}, key: "targets-file", id: state.InventoryIDOf(path)})
	}
	if url := cfg.TargetsURL.URL; url != "" {
		list = append(list, inventory{source: urlSource{cfg}, key: "targets-url", id: state.InventoryIDOf(url), remote: true})
	}
	return list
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

package router

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// A source is one model's feed of a part.
type source struct {
	model.Feed
	model *model.Model
}

// sourcesOf returns the feeds of the standalone parts, in the order of the models. Layouts of
// one model differ only in their BGP, so their other feeds are listed once.
func sourcesOf(models []model.Model) (sources []source) {
	for part := range device.PartCount {
		for i := range models {
			m := &models[i]
			isListed := func(s source) bool { return s.Part() == part && s.model.Name == m.Name && part != device.Peers }
			if feed := feedOf(m, part); feed != nil && device.Standalone.Has(part) && !slices.ContainsFunc(sources, isListed) {
				sources = append(sources, source{feed, m})
			}
		}
	}
	return sources
}

func feedOf(m *model.Model, part device.Part) model.Feed {
	if i := slices.IndexFunc(m.Feeds, func(f model.Feed) bool { return f.Part() == part }); i >= 0 {
		return m.Feeds[i]
	}
	return nil
}

// mainPlans returns a plan for each source, any of which may become a link's main feed. Those
// of other parts than the peers are fallbacks, for a router without BGP.
func mainPlans(sources []source) (plans []telemetry.Plan) {
	for _, src := range sources {
		plan := src.Plan()
		plan.Fallback = src.Part() != device.Peers
		plans = append(plans, plan)
	}
	return plans
}

// sourcesFor returns the sources of a part. Those of the model that a router is known to have
// come first.
func (s *session) sourcesFor(part device.Part, known *model.Model) []source {
	var first, rest []source
	for _, src := range s.sources {
		switch {
		case src.Part() != part:
		case src.model == known || src.model.Name == known.Name && part != device.Peers:
			first = append(first, src)
		default:
			rest = append(rest, src)
		}
	}
	return append(first, rest...)
}

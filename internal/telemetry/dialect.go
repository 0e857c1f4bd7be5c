package telemetry

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// Origins that stand for more than their text.
const (
	// originModule sends each path's module as its origin (IOS XR).
	originModule = "module"
	// originRFC7951 wants the module on the first element. It is never searched for,
	// since IOS XE, which has it, takes "openconfig" too.
	originRFC7951 = "rfc7951"
)

// A dialect is one way to ask a router for a plan.
type dialect struct {
	encoding, origin string
	plan             int
	keysLeftOut      bool
	once             bool
	// bare moves the plan's Expected topic in with the optional ones.
	bare bool
}

func (d dialect) gnmiEncoding() gnmi.Encoding {
	return gnmi.Encoding(gnmi.Encoding_value[strings.ToUpper(d.encoding)])
}

// place puts the dialect's origin on a path whose origin is its module.
func (d dialect) place(path *gnmi.Path) *gnmi.Path {
	for _, elem := range path.Elem {
		if d.keysLeftOut && hasWildcard(elem) {
			elem.Key = nil
		}
	}
	if d.origin == originRFC7951 {
		path.Elem[0].Name = path.Origin + ":" + path.Elem[0].Name
	}
	if d.origin != originModule {
		path.Origin = d.origin
	}
	return path
}

func hasWildcard(elem *gnmi.PathElem) bool {
	return slices.Contains(slices.Collect(maps.Values(elem.Key)), "*")
}

func (g PathGroup) hasWildcard() bool {
	return g.Paths != nil && slices.ContainsFunc(g.Paths(), func(p *gnmi.Path) bool { return slices.ContainsFunc(p.Elem, hasWildcard) })
}

// pathCost says how unusual a dialect's paths are.
func (s *search) pathCost(d dialect) int {
	if d.keysLeftOut {
		return s.plans[d.plan].Cost + 4
	}
	return s.plans[d.plan].Cost
}

// A trait is one respect in which dialects differ. It has the words by which a
// router's refusal blames it.
type trait struct {
	words []string
	same  func(a, b dialect) bool
}

func traits(plan Plan) []trait {
	return []trait{
		{[]string{"encoding"}, func(a, b dialect) bool { return a.encoding == b.encoding }},
		{[]string{"origin", "namespace"}, func(a, b dialect) bool { return a.origin == b.origin }},
		{[]string{"wildcard", "key"}, func(a, b dialect) bool { return a.plan == b.plan && a.keysLeftOut == b.keysLeftOut }},
		{[]string{" mode ", "sample", "stream ", "interval"}, func(a, b dialect) bool { return a.once == b.once }},
		{[]string{strings.ToLower(plan.Preferred.Name)}, func(a, b dialect) bool { return a.bare == b.bare }},
	}
}

// A candidate is a dialect that has not been ruled out. The cheapest is tried next.
type candidate struct {
	dialect
	cost int
	// patient says that a short wait for it has already been in vain.
	patient bool
}

// A search finds the dialect that a router delivers data in. Capabilities are no
// help: routers stay silent on what they advertise, and answer what they do not.
type search struct {
	plans      []Plan
	candidates []candidate
	attempts   int
	// blame is the failure that says most about why none has worked.
	blame error
}

// The costs order dialects by how many routers need them.
const (
	costPatience = 4
	costBlamed   = 100
)

// maxAttempts ends a search within a minute's budget of RPCs. The dialects beyond
// it are odd in so many ways at once that no router is known to need one.
const maxAttempts = rpcsPerMinute - 2

func newSearch(options *Options, plans []Plan) *search {
	encodings := map[string]int{"proto": 0, "json_ietf": 1, "json": 2}
	origins := map[string]int{"": 0, "openconfig": 1, originModule: 6}
	polling := map[bool]int{false: 0, true: 5}
	if options.Encoding != "" {
		encodings = map[string]int{options.Encoding: 0}
	}
	if options.Origin != nil {
		origins = map[string]int{*options.Origin: 0}
	}
	if options.Mode != "" {
		polling = map[bool]int{options.Mode == ModeOnce: 0}
	}
	s := &search{plans: plans}
	for encoding, encodingCost := range encodings {
		for origin, originCost := range origins {
			for once, onceCost := range polling {
				for i, plan := range plans {
					for _, keysLeftOut := range []bool{false, true} {
						if keysLeftOut && !plan.Required.hasWildcard() && !plan.Preferred.hasWildcard() {
							continue
						}
						d := dialect{encoding, origin, i, keysLeftOut, once, false}
						cost := encodingCost + originCost + onceCost + s.pathCost(d)
						s.candidates = append(s.candidates, candidate{dialect: d, cost: cost})
						if d.bare = true; plan.Preferred.Paths != nil {
							s.candidates = append(s.candidates, candidate{dialect: d, cost: cost + 3})
						}
					}
				}
			}
		}
	}
	return s
}

func (s *search) exhausted() bool { return len(s.candidates) == 0 || s.attempts >= maxAttempts }

func (s *search) next() candidate {
	return slices.MinFunc(s.candidates, func(a, b candidate) int {
		// The rest only makes the order the same in every run.
		return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.encoding, b.encoding), cmp.Compare(a.origin, b.origin), cmp.Compare(s.pathCost(a.dialect), s.pathCost(b.dialect)))
	})
}

func (s *search) drop(matches func(candidate) bool) {
	s.candidates = slices.DeleteFunc(s.candidates, matches)
}

// failed learns from a refusal, from silence, or from a subscription without data.
func (s *search) failed(c candidate, err error) {
	s.attempts++
	s.drop(func(other candidate) bool { return other.dialect == c.dialect })
	// The unlikely forms fail on most routers, and say nothing of what is wrong.
	if s.blame == nil || c.plan == 0 && !c.keysLeftOut && insight(err) > insight(s.blame) {
		s.blame = err
	}
	if isRefusal(err) {
		s.suspect(c.dialect, strings.ToLower(err.Error())+" ")
		return
	}
	if !c.patient {
		s.candidates = append(s.candidates, candidate{c.dialect, c.cost + costPatience, true})
	}
	if errors.Is(err, errEmpty) {
		// The router took the request as it was. If BGP is not configured yet, a
		// poorer way of asking must not be what happens to be tried when it is.
		s.drop(func(other candidate) bool {
			return s.pathCost(other.dialect) >= s.pathCost(c.dialect) && (other.once && !c.once || other.bare && !c.bare)
		})
	}
}

// insight ranks failures by how far the request got.
func insight(err error) int {
	switch {
	case errors.Is(err, errEmpty):
		return 2
	case isRefusal(err) && !strings.Contains(strings.ToLower(err.Error()), "encoding"):
		return 1
	default:
		return 0
	}
}

// suspect puts off the dialects that share a trait which a refusal names.
func (s *search) suspect(refused dialect, text string) {
	for _, t := range traits(s.plans[refused.plan]) {
		if !slices.ContainsFunc(t.words, func(word string) bool { return word != "" && strings.Contains(text, word) }) {
			continue
		}
		for i := range s.candidates {
			if t.same(s.candidates[i].dialect, refused) {
				s.candidates[i].cost += costBlamed
			}
		}
	}
}

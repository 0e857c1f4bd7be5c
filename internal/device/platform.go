package device

import (
	"cmp"
	"strings"
)

// Hardware is the Platform part: a router's processors, memory and components. Each list is in
// order of Index, which is from 1 to 2147483647 and stays with a name.
type Hardware struct {
	Processors []Processor
	Memories   []Memory
	Components []Component
}

// A Processor is a CPU, or one core of it.
type Processor struct {
	Index uint32
	Name  string
	// Load is in percent.
	Load uint8
}

// A Memory is the RAM of the router, or of one of its cards.
type Memory struct {
	Index uint32
	Name  string
	// Size and Used are in bytes.
	Size, Used uint64
}

// A Component is a physical piece of a router. A text that the router does not give is empty.
type Component struct {
	// Parent is the Index of the component that holds this one, or 0.
	Index, Parent uint32
	Name          string
	Class         Class
	Removable     bool

	Description, Maker, Model, Serial                 string
	HardwareVersion, FirmwareVersion, SoftwareVersion string
}

// A Class is a kind of component, by its number in IANA-ENTITY-MIB.
type Class uint8

// The classes that routers report.
const (
	ClassOther        Class = 1
	ClassUnknown      Class = 2
	ClassChassis      Class = 3
	ClassBackplane    Class = 4
	ClassPowerSupply  Class = 6
	ClassFan          Class = 7
	ClassSensor       Class = 8
	ClassModule       Class = 9
	ClassPort         Class = 10
	ClassCPU          Class = 12
	ClassStorageDrive Class = 15
)

func (c Class) String() string {
	return map[Class]string{
		ClassOther: "other", ClassUnknown: "unknown", ClassChassis: "chassis", ClassBackplane: "backplane",
		ClassPowerSupply: "power supply", ClassFan: "fan", ClassSensor: "sensor", ClassModule: "module",
		ClassPort: "port", ClassCPU: "CPU", ClassStorageDrive: "storage",
	}[c]
}

// A Product is a router's hardware model and software version. Either may be empty.
type Product struct{ Model, Version string }

// PublishPlatform replaces the platform. What product leaves empty stays as it was: sysDescr shows
// it, and managers log each change of that, or detect the router's system anew.
func (s *Store) PublishPlatform(hardware *Hardware, product Product) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.product = product.or(s.product)
	s.publish(func(next *Snapshot) { next.Platform = hardware })
	if s.product != s.savedProduct {
		s.changed()
	}
}

func (p Product) or(fallback Product) Product {
	return Product{cmp.Or(p.Model, fallback.Model), cmp.Or(p.Version, fallback.Version)}
}

// productKey is that of the record with the model, a zero octet, and the version.
const productKey = "product"

func (s *Store) restoreProduct(saved Records) {
	s.savedProduct.Model, s.savedProduct.Version, _ = strings.Cut(string(saved[productKey]), "\x00")
	s.product = s.product.or(s.savedProduct)
}

func (s *Store) saveProduct(changed Records) {
	if s.product != s.savedProduct {
		changed[productKey], s.savedProduct = []byte(s.product.Model+"\x00"+s.product.Version), s.product
	}
}

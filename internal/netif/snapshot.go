package netif

// A Snapshot is a router's interfaces at one moment. It is immutable.
type Snapshot struct {
	// Interfaces is in order of Index.
	Interfaces []*Interface
}

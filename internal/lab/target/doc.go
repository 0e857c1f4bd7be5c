// Package target is a gNMI server that stands in for a router.
//
// A [Server] serves a [Source]: a [Tree] that the caller fills leaf by leaf, a
// [Feed] that computes its leaves on demand, or a [Replay] of a capture.
// [Quirks] make it behave as real routers have been seen to.
//
//	tree := target.NewTree()
//	tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", "IDLE")
//	server, err := target.Serve(tree, target.Config{})
//	defer server.Stop()
//	// Dial server.Addr().
package target

// Package openconfig turns gNMI notifications into changes of the BGP store, and
// edits of a peer into a gNMI Set.
//
// One Decoder reads every shape in which routers send a leaf: split anywhere
// between prefix and path, as a scalar or inside JSON, with or without module
// prefixes. It follows a schema of the leaves that we read and hands each to a
// tree. Peers is the tree of everything but the RIB, and Routes that of the RIB.
package openconfig

// Package yangtree reads gNMI notifications into rows of a declared schema.
//
// A Schema has the containers and lists of a YANG model, as far as they are needed,
// and Tables of rows. Each leaf is declared once, with its path, its parser and the
// field of the row that it fills.
//
// A Decoder reads every shape in which routers send a leaf: split anywhere between
// prefix and path, as a scalar or inside JSON, with or without module prefixes. It
// hands each leaf and each delete to a Sink. Tree is the usual Sink: it keeps the
// rows, and removes those that the router deletes or no longer samples.
package yangtree

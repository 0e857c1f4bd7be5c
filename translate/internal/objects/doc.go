// Package objects declares the MIB modules that the gateway serves.
//
// The files divide into rows (which peers or routes a table has, and how they
// are indexed), values (one getter for each fact, shared by all dialects) and
// modules (numbers, names and syntaxes). The package's variables are
// declarations, and are never assigned to.
package objects

// Package mib serves and prints MIB modules that are declared as data.
//
// A table is a set of Rows and a list of Columns. Everything about order, from
// finding an instance to carrying on through a GETBULK, is done here and once,
// by a Walker. The type parameter R is the declarer's row: whatever its getters
// need in order to compute a value.
package mib

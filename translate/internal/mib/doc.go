// Package mib serves and prints MIB modules that are declared as data.
//
// A table is a set of Rows and a list of Columns. A Walker does all the ordering, from finding
// an instance to continuing a GETBULK. The type parameter R is the caller's row type, which
// holds whatever its getters need to compute a value.
package mib

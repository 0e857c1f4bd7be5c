// Package deploy has no code. Its tests check the files in this directory against a real gateway
// and the programs that read them.
package deploy

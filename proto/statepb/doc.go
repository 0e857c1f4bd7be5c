// Package statepb is the content of the files in the state directory. Each file
// is one message, followed by the CRC-32C of its bytes in network order.
package statepb

// Package bgp holds what is known of one router's BGP: its instances, peers
// and routes.
//
// A Store keeps peers, and a RIBStore routes. Each has one writer and hands
// out immutable snapshots that share structure with it, so a snapshot costs
// what changed and readers never wait. Peers and routes are kept in the order
// that MIB indexes give them and are read by position, which lets a reader
// search them with any index encoding that keeps that order.
package bgp

// Package adminpb is the gateway's read-only admin API. The gateway serves it
// over gRPC, and as JSON under /api/v1.
package adminpb

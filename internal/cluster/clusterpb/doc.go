// Package clusterpb is what the members of a cluster say to each other. They may be of
// different releases during an upgrade, so a field never changes its meaning.
package clusterpb

//go:generate sh -c "protoc -I . -I ../../../proto --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) --plugin=protoc-gen-go-grpc=$(go tool -n protoc-gen-go-grpc) --go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. cluster.proto"

// Package proto holds the gateway's Protocol Buffers definitions, one
// directory for each, beside the Go that is generated from them.
//
// Generating needs protoc and its well-known types, which Debian has in
// protobuf-compiler and libprotobuf-dev.
package proto

//go:generate sh -c "protoc --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) --plugin=protoc-gen-go-grpc=$(go tool -n protoc-gen-go-grpc) --go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. */*.proto"

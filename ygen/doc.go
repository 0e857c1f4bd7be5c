// Package ygen holds the Go that ygot generates from the modules in the yang
// directory: the OpenConfig leaves that the gateway reads, at their real paths,
// and a few that vendors add.
//
// [Root] is the top of the tree. Paths are compressed and a field stands for
// the state leaf. To read or write its config twin instead, pass ygot's
// PreferShadowPath option; without it [Unmarshal] accepts config leaves and
// discards them. Unmarshal is strict: it refuses unknown leaves and values of
// the wrong type.
package ygen

// The generator writes its own path into the output; -trimpath makes that the
// same on every machine.
//go:generate go run -trimpath github.com/openconfig/ygot/generator -package_name=ygen -output_file=ygen.go -path=yang -generate_fakeroot -fakeroot_name=root -compress_paths -prefer_operational_state -ignore_shadow_schema_paths -generate_simple_unions -shorten_enum_leaf_names -typedef_enum_with_defmod -enum_suffix_for_simple_union_enums -generate_getters yang/bgp.yang yang/bgp-vendor.yang yang/interfaces.yang yang/platform.yang

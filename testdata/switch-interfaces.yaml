interfaces: true
model: openconfig
encoding: proto
origin: openconfig
mode: stream
timeout: 1s

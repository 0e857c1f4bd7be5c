interfaces: true
model: srlinux
encoding: proto
mode: stream
timeout: 1s

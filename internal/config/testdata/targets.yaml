targets:
  edge1:
    address: 192.0.2.1
    port: 6030
    routes: true
    sample-interval: 10s
    mibs: [bgp4, bgp4v2]
    sys-location: Zürich
  edge2:
    address: 2001:db8::2
    routes: false
    sys-location: Rack 4, row 2
  edge3.example.net:
    port: 57401
    sample-interval: 1m
    mibs: bgp4

origin: openconfig
routes: true

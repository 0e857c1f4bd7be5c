mibs: [bgp4, bgp4v2, juniper]

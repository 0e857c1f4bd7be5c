# Templates for Zabbix 6.0. docs/nms.md tells how to use them.
zabbix_export:
  version: '6.0'
  groups:
    - uuid: 36bff6c29af64692839d077febfc7079
      name: Templates/Network devices
  templates:
    - uuid: 7482d69d040842a69318a5298f9ddd27
      template: gnmi2snmp BGP by SNMP
      name: gnmi2snmp BGP by SNMP
      description: The BGP peers and prefix counts of one router, from BGP4V2-MIB as gnmi2snmp serves it.
      groups: [{name: Templates/Network devices}]
      macros:
        - macro: '{$BGP4V2.ROOT}'
          value: 1.3.6.1.3.5.1
          description: The router's bgp4v2-root, or the root of its arista or extreme MIB.
        - macro: '{$BGP.CONTROL}'
          value: '1'
          description: 0 raises no problem. For one peer, give its name as the context.
        - macro: '{$BGP.FLAPS.WARN}'
          value: '3'
          description: A session that comes up this often in an hour is flapping.
      discovery_rules:
        - uuid: c12c025552ff4e4ab95ba01fae8c9b1e
          name: BGP peers
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#AS},{$BGP4V2.ROOT}.1.2.1.10,{#DESCRIPTION},{$BGP4V2.ROOT}.1.2.1.14]'
          key: bgp4v2.peers
          delay: 10m
          lifetime: 1d
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - &names |
                  // An index begins with the instance, and the address's type, length and octets.
                  function peer(index) {
                    var octets = index.slice(3, 3 + index[2]), zone = '';
                    if (index[1] > 2) {
                      zone = '%' + octets.splice(-4, 4).reduce(function (n, octet) { return 256 * n + octet; });
                    }
                    return address(octets) + zone + (index[0] > 1 ? ' in VRF ' + index[0] : '');
                  }
                  function address(octets) {
                    if (octets.length === 4) {
                      return octets.join('.');
                    }
                    var groups = [];
                    for (var i = 0; i < 16; i += 2) {
                      groups.push((256 * octets[i] + octets[i + 1]).toString(16));
                    }
                    return groups.join(':').replace(/(^|:)0(:0)+(:|$)/, '::');
                  }
                  // In the table of prefix counts, the AFI and SAFI follow.
                  function family(numbers) {
                    var afi = {1: 'IPv4', 2: 'IPv6', 25: 'L2VPN'}[numbers[0]] || 'AFI ' + numbers[0];
                    var safi = {1: 'unicast', 2: 'multicast', 4: 'labeled', 70: 'EVPN', 128: 'VPN'}[numbers[1]] || 'SAFI ' + numbers[1];
                    return afi + ' ' + safi;
                  }
                  return JSON.stringify(JSON.parse(value).map(function (row) {
                    var index = row['{#SNMPINDEX}'].split('.').map(Number), rest = index.slice(3 + index[2]);
                    row['{#PEER}'] = peer(index);
                    row['{#FAMILY}'] = rest.length ? family(rest) : '';
                    // A whole description may not fit the name of a trigger.
                    row['{#DESCRIPTION}'] = (row['{#DESCRIPTION}'] || '').slice(0, 64);
                    return row;
                  }));
          item_prototypes:
            - uuid: 3f4106ba5c11490f9b8735918d083848
              name: 'BGP peer {#PEER}: State'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.2.1.13.{#SNMPINDEX}'
              key: 'bgp4v2.state[{#SNMPINDEX}]'
              valuemap: {name: BGP state}
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: CUSTOM_VALUE, error_handler_params: '0'}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: 887695fc7f684283be2f183a36fbf6e0
              name: 'BGP peer {#PEER}: Administrative status'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.2.1.12.{#SNMPINDEX}'
              key: 'bgp4v2.admin[{#SNMPINDEX}]'
              valuemap: {name: BGP administrative status}
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: d2713debb01b41aca3cd72e36fec7f36
              name: 'BGP peer {#PEER}: Time in or out of established'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.4.1.1.{#SNMPINDEX}'
              key: 'bgp4v2.time[{#SNMPINDEX}]'
              delay: 5m
              units: uptime
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: 3a3ddcd198654ab685d0267d1eca78c6
              name: 'BGP peer {#PEER}: Times established'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.7.1.5.{#SNMPINDEX}'
              key: 'bgp4v2.transitions[{#SNMPINDEX}]'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: c29942d03c7f4e4bbb192013ae15067e
              name: 'BGP peer {#PEER}: Last error received'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.3.1.4.{#SNMPINDEX}'
              key: 'bgp4v2.error.received[{#SNMPINDEX}]'
              value_type: CHAR
              trends: '0'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: DISCARD_UNCHANGED_HEARTBEAT, parameters: [1d]}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: 1c4adc37c98249e497717f94ed00d318
              name: 'BGP peer {#PEER}: Last error sent'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.3.1.9.{#SNMPINDEX}'
              key: 'bgp4v2.error.sent[{#SNMPINDEX}]'
              value_type: CHAR
              trends: '0'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: DISCARD_UNCHANGED_HEARTBEAT, parameters: [1d]}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
          trigger_prototypes:
            - uuid: 8a0482db2e8e45eba8960f9c2a744bb1
              name: 'BGP peer {#PEER} (AS{#AS} {#DESCRIPTION}) is down'
              description: The session is enabled, and was not established at two polls in a row.
              # The two values of a poll arrive one after the other. With only the last of each,
              # shutting a session down, or enabling it, would raise a problem for a moment.
              priority: HIGH
              expression: >-
                last(/gnmi2snmp BGP by SNMP/bgp4v2.state[{#SNMPINDEX}])>0 and
                max(/gnmi2snmp BGP by SNMP/bgp4v2.state[{#SNMPINDEX}],#2)<6 and
                min(/gnmi2snmp BGP by SNMP/bgp4v2.admin[{#SNMPINDEX}],#3)=2 and
                {$BGP.CONTROL:"{#PEER}"}=1
            - uuid: 1decfbe6b43c4657af7a7b29a661d5ae
              name: 'BGP peer {#PEER} (AS{#AS} {#DESCRIPTION}) is gone'
              description: The router no longer lists the peer. It was removed, or it was a dynamic neighbor and fell.
              priority: WARNING
              expression: >-
                last(/gnmi2snmp BGP by SNMP/bgp4v2.state[{#SNMPINDEX}])=0 and
                {$BGP.CONTROL:"{#PEER}"}=1
            - uuid: 1f4fabb8ed6a4e4eb05291a4106909c0
              name: 'BGP peer {#PEER} (AS{#AS} {#DESCRIPTION}) is flapping'
              priority: WARNING
              expression: >-
                last(/gnmi2snmp BGP by SNMP/bgp4v2.transitions[{#SNMPINDEX}])
                - min(/gnmi2snmp BGP by SNMP/bgp4v2.transitions[{#SNMPINDEX}],1h)>={$BGP.FLAPS.WARN} and
                {$BGP.CONTROL:"{#PEER}"}=1
        - uuid: e7054d77c02540cfba7caef37bd4f262
          name: BGP address families
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#ACCEPTED},{$BGP4V2.ROOT}.1.8.1.4]'
          key: bgp4v2.families
          delay: 10m
          lifetime: 1d
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - *names
          item_prototypes:
            - uuid: e1d1a8b66e804e008730dc47b61f464c
              name: 'BGP peer {#PEER}: {#FAMILY} prefixes received'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.8.1.3.{#SNMPINDEX}'
              key: 'bgp4v2.prefixes.received[{#SNMPINDEX}]'
              delay: 5m
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: 6524934bddb24036a03e399d526892ab
              name: 'BGP peer {#PEER}: {#FAMILY} prefixes accepted'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.8.1.4.{#SNMPINDEX}'
              key: 'bgp4v2.prefixes.accepted[{#SNMPINDEX}]'
              delay: 5m
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
            - uuid: 4ab94a7608164926896c83a685a7184d
              name: 'BGP peer {#PEER}: {#FAMILY} prefixes sent'
              type: SNMP_AGENT
              snmp_oid: '{$BGP4V2.ROOT}.1.8.1.5.{#SNMPINDEX}'
              key: 'bgp4v2.prefixes.sent[{#SNMPINDEX}]'
              delay: 5m
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: bgp}, {tag: peer, value: '{#PEER}'}]
      valuemaps:
        - uuid: 5eb889d8af7c44fbabf4f3f250de1920
          name: BGP state
          mappings:
            - {value: '0', newvalue: gone}
            - {value: '1', newvalue: idle}
            - {value: '2', newvalue: connect}
            - {value: '3', newvalue: active}
            - {value: '4', newvalue: opensent}
            - {value: '5', newvalue: openconfirm}
            - {value: '6', newvalue: established}
        - uuid: 372c7efe33bc437bbfb8347a9cd4d72e
          name: BGP administrative status
          mappings:
            - {value: '1', newvalue: halted}
            - {value: '2', newvalue: running}

    - uuid: 577c5f0b54df4525ac95afdae94bd346
      template: gnmi2snmp gateway by SNMP
      name: gnmi2snmp gateway by SNMP
      description: Whether each router's state is reaching a gnmi2snmp gateway, from GNMI2SNMP-MIB.
      groups: [{name: Templates/Network devices}]
      macros:
        - macro: '{$GNMI2SNMP.ROOT}'
          value: 1.3.6.1.4.1.32473.1
          description: Replace 32473 if the gateway's config sets enterprise.
      items:
        - uuid: ef1c2441b86b48edbe1a30033f6ef3c5
          name: 'Routers'
          type: SNMP_AGENT
          snmp_oid: '{$GNMI2SNMP.ROOT}.1.1.0'
          key: 'gnmi2snmp.routers'
          tags: [{tag: component, value: gnmi}]
          triggers:
            - uuid: b3478dc195154f54ad47093c1f16778e
              name: The gateway does not answer
              priority: HIGH
              expression: nodata(/gnmi2snmp gateway by SNMP/gnmi2snmp.routers,5m)=1
        - uuid: 7359a6d7c8ab4ad7a6a98702ba5c79ce
          name: 'Routers up'
          type: SNMP_AGENT
          snmp_oid: '{$GNMI2SNMP.ROOT}.1.2.0'
          key: 'gnmi2snmp.routers.up'
          tags: [{tag: component, value: gnmi}]
      discovery_rules:
        - uuid: d6e3548c2b5e481fac277f791aa8608a
          name: Routers
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#ROUTER},{$GNMI2SNMP.ROOT}.1.3.1.2]'
          key: gnmi2snmp.router.discovery
          delay: 10m
          lifetime: 1d
          item_prototypes:
            - uuid: 71069597154640cd9c677740d9eaffbf
              name: 'Router {#ROUTER}: State'
              type: SNMP_AGENT
              snmp_oid: '{$GNMI2SNMP.ROOT}.1.3.1.3.{#SNMPINDEX}'
              key: 'gnmi2snmp.router.state[{#SNMPINDEX}]'
              valuemap: {name: Router state}
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: CUSTOM_VALUE, error_handler_params: '0'}
              tags: [{tag: component, value: gnmi}, {tag: router, value: '{#ROUTER}'}]
            - uuid: 124810a9d37d4358b649ee5ef3e5bc55
              name: 'Router {#ROUTER}: Last error'
              type: SNMP_AGENT
              snmp_oid: '{$GNMI2SNMP.ROOT}.1.3.1.4.{#SNMPINDEX}'
              key: 'gnmi2snmp.router.error[{#SNMPINDEX}]'
              value_type: CHAR
              trends: '0'
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
                - {type: DISCARD_UNCHANGED_HEARTBEAT, parameters: [1d]}
              tags: [{tag: component, value: gnmi}, {tag: router, value: '{#ROUTER}'}]
            - uuid: 05808d6b007f432b936ae9de0688702a
              name: 'Router {#ROUTER}: Age of data'
              type: SNMP_AGENT
              snmp_oid: '{$GNMI2SNMP.ROOT}.1.3.1.5.{#SNMPINDEX}'
              key: 'gnmi2snmp.router.age[{#SNMPINDEX}]'
              units: s
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: gnmi}, {tag: router, value: '{#ROUTER}'}]
            - uuid: 0d3ecf0016444936823f3949714c63d6
              name: 'Router {#ROUTER}: Peers'
              type: SNMP_AGENT
              snmp_oid: '{$GNMI2SNMP.ROOT}.1.3.1.6.{#SNMPINDEX}'
              key: 'gnmi2snmp.router.peers[{#SNMPINDEX}]'
              delay: 5m
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: gnmi}, {tag: router, value: '{#ROUTER}'}]
            - uuid: 563a5d402a4f4f9297d0d0ab949da852
              name: 'Router {#ROUTER}: Peers up'
              type: SNMP_AGENT
              snmp_oid: '{$GNMI2SNMP.ROOT}.1.3.1.7.{#SNMPINDEX}'
              key: 'gnmi2snmp.router.peers.up[{#SNMPINDEX}]'
              delay: 5m
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: gnmi}, {tag: router, value: '{#ROUTER}'}]
            - uuid: a775b3e76698429cae27b4342d680d17
              name: 'Router {#ROUTER}: Reconnects'
              type: SNMP_AGENT
              snmp_oid: '{$GNMI2SNMP.ROOT}.1.3.1.9.{#SNMPINDEX}'
              key: 'gnmi2snmp.router.reconnects[{#SNMPINDEX}]'
              delay: 5m
              preprocessing:
                - {type: CHECK_NOT_SUPPORTED, parameters: [''], error_handler: DISCARD_VALUE}
              tags: [{tag: component, value: gnmi}, {tag: router, value: '{#ROUTER}'}]
          trigger_prototypes:
            - uuid: 1297b2edd13244e39524e0ceec83ff46
              name: 'Router {#ROUTER} is down'
              description: Its state no longer reaches the gateway, so requests for it get no answer. See its last error.
              priority: HIGH
              expression: last(/gnmi2snmp gateway by SNMP/gnmi2snmp.router.state[{#SNMPINDEX}])=4
            - uuid: 37a0de0e2dcd4f93815bad29fb527e7d
              name: 'Router {#ROUTER} is stale'
              description: Its stream is lost, and its last state is still served. See its last error.
              priority: WARNING
              expression: last(/gnmi2snmp gateway by SNMP/gnmi2snmp.router.state[{#SNMPINDEX}])=3
            - uuid: 10af243b9113442ea4d127984a1f36e3
              name: 'Router {#ROUTER} has never synced'
              description: It has been connecting for three polls. See its last error, or run gnmi2snmp probe.
              priority: AVERAGE
              expression: count(/gnmi2snmp gateway by SNMP/gnmi2snmp.router.state[{#SNMPINDEX}],#3,"eq",2)=3
      valuemaps:
        - uuid: 0cc00f2342ef49da89eb9043270b4e7f
          name: Router state
          mappings:
            - {value: '0', newvalue: removed}
            - {value: '1', newvalue: up}
            - {value: '2', newvalue: connecting}
            - {value: '3', newvalue: stale}
            - {value: '4', newvalue: down}

# gnmi2snmp's config. Every key is in docs/configuration.md, which the package puts
# in /usr/share/doc/gnmi2snmp. To use an example below, remove its "#".
#
# Variables come from /etc/gnmi2snmp/environment. Each secret also has a twin that
# ends in -file, and is read again by "systemctl reload gnmi2snmp".

# Keeps the SNMPv3 engine ID, and the times that routers cannot tell again.
state-dir: /var/lib/gnmi2snmp

# Defaults for all routers. Each router may have its own.
username: monitor
password: ${ROUTER_PASSWORD}
port: 57400
sample-interval: 30s

# The authorities of the routers' certificates, if they are not the system's.
#tls-ca: /etc/gnmi2snmp/routers.pem

# "gnmi2snmp probe -a HOST:PORT" tells what a router can fill.
targets:
  # Polled as COMMUNITY@edge1.example.net. The name is also the gNMI address.
  #edge1.example.net:

  # Polled with the plain community at an address of its own, which this host must
  # have, and with the tables that an NMS expects of that vendor.
  #edge2:
  #  address: 192.0.2.2:6030
  #  listen: 198.51.100.2
  #  persona: arista

# More routers, from YAML or a spreadsheet's CSV. It is read again when it changes.
#targets-file: /etc/gnmi2snmp/targets.csv

snmp:
  # A failover pair lists the address that keepalived moves instead. So does a host
  # that shares port 161 with snmpd.
  listen: [0.0.0.0:161]
  communities:
    - community: ${SNMP_COMMUNITY}
      # Without this, any source that knows the community may poll.
      #allow: [192.0.2.0/24]
  #users:
  #  - name: nms
  #    auth: sha256
  #    auth-password: ${SNMP_AUTH_PASSWORD}
  #    priv: aes
  #    priv-password: ${SNMP_PRIV_PASSWORD}

# Receivers of notifications about BGP sessions, and about routers lost and regained.
#notify:
#  - address: 192.0.2.50:162
#    community: ${TRAP_COMMUNITY}
#    inform: true

# The status page, the metrics, "gnmi2snmp status" and keepalived's check use this.
http:
  listen: 127.0.0.1:9161

state-dir: state
enterprise: 64999
log: {level: debug, format: json}
targets-file: /etc/targets.csv
targets-url: https://netbox.example.net/sd
targets-url-interval: 5m
targets-url-authorization: Token ${PASSWORD}
targets-url-tls-ca: cert.pem
targets-url-skip-verify: true

targets:
  edge:
    address: 192.0.2.1
    port: 6030
    username: monitor
    password: pa$$word$1${
    auth: basic
    timeout: 3s
    max-msg-size: 8MiB
    skip-verify: yes
    tls-ca: cert.pem
    tls-cert: cert.pem
    tls-key: key.pem
    tls-server-name: edge.example.net
    tls-min-version: 1.0
    tls-max-version: 1.2
    cipher-suites: TLS_RSA_WITH_AES_128_CBC_SHA
    encoding: JSON_IETF
    origin: openconfig
    prefix-target: dut
    network-instances: [default, blue]
    protocol-name: BGP
    mode: once
    sample-interval: 1m
    sync-grace: 0s
    last-established: seconds-ago
    vrfs: merged
    advertised-routes: true
    routes-interval: 1h
    max-routes: 2_000_000
    max-peers: 10
    interfaces: true
    counter-interval: 5s
    platform: true
    listen: [198.51.100.1, "[2001:db8::1]:1161"]
    mibs: [bgp4, bgp4v2]
    persona: arista
    four-byte-as: raw
    allow-set: true
    bgp4v2-root: 1.3.6.1.3.99
    bgp4v2-00-root: .1.3.6.1.3.98
    sys-name: Edge
    sys-descr: A router
    sys-contact: NOC
    sys-location: Rack 4
    sys-object-id: 1.3.6.1.4.1.9

notify:
  - address: 2001:db8::50
    user: nms
    inform: true
    timeout: 1s
    retries: 0
    queue-size: 5
    mibs: rfc1657
    targets: edge
    backward: any

snmp:
  listen: "::"
  max-message-size: 8192
  communities:
    - community: public
      allow: [192.0.2.1/24, 2001:db8::5]
      targets: [edge*]
  users:
    - name: nms
      auth: SHA-256
      auth-password: 00001234
      priv: aes256c
      priv-password-file: secret
      write: true

http:
  listen: localhost
  tls-ca: cert.pem
  tls-cert: cert.pem
  tls-key: key.pem
  username: admin
  password: ${PASSWORD}
  token-file: secret

format: 1
name: a
protocol: folder
directory: .
listen: 127.0.0.1:7001
access: "[::1]:7002"
tls: {authority: authority.pem, certificate: a.pem, key: a.key}
members: [a, b, c]
peers:
  - {name: b, address: "127.0.0.1:7003"}
  - {name: c, serve: false, pull: true}
options: {tombstone_ttl: 30d}
heartbeat: 500ms
timeout: 3s

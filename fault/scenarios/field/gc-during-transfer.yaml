name: gc-during-transfer
description: >-
  Garbage is collected at both ends of a stalled transfer, which then completes (seafile#729).
topology: ../../../topologies/pair.yaml
steps:
  - converge
  # Until the heal, the file would take half a minute or more.
  - link: {bandwidth: 1500kbit}
  - write: {node: a, path: big, size: 6MiB}
  - sleep: 250ms
  - cut: {between: [a, b]}
  - sleep: 50ms
  - expect: {node: b, path: big, absent: true}
  - gc
  - heal
  - converge
  - expect: {path: big, size: 6MiB, files: 1}

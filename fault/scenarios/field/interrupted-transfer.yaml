name: interrupted-transfer
description: >-
  The link breaks after the record and before the data. The transfer resumes though nothing
  changes again (syncthing#3451).
topology: ../../../topologies/pair.yaml
steps:
  - converge
  # Until the heal, the file would take half a minute or more.
  - link: {bandwidth: 1500kbit}
  - write: {node: a, path: big, size: 6MiB}
  - sleep: 250ms
  - cut: {between: [a, b]}
  - reset: {between: [a, b]}
  - sleep: 100ms
  - expect: {node: b, path: big, absent: true}
  - heal
  - expect: {node: b, path: big, size: 6MiB, within: 30s}

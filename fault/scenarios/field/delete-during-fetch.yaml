name: delete-during-fetch
description: >-
  A directory is deleted while a file in it is on its way. Nothing is left of it (syncthing#492).
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: d/small, text: early}
  - converge
  # Until the heal, the file would take half a minute or more.
  - link: {bandwidth: 1500kbit}
  - write: {node: a, path: d/big, size: 8MiB}
  - sleep: 300ms
  - expect: {node: b, path: d/big, absent: true}
  - delete: {node: a, path: d}
  - sleep: 100ms
  - heal
  - converge
  - expect: {path: d, absent: true, files: 0, conflicts: 0}

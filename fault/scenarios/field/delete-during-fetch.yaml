name: delete-during-fetch
description: >-
  A directory is deleted while a file in it is on its way. Nothing is left of it (syncthing#492).
topology:
  nodes: [a, b]
  link: {bandwidth: 40Mbit}
steps:
  - write: {node: a, path: d/small, text: early}
  - converge
  - write: {node: a, path: d/big, size: 8MiB}
  - sleep: 300ms
  - expect: {node: b, path: d/big, absent: true}
  - delete: {node: a, path: d}
  - converge
  - expect: {path: d, absent: true, files: 0, conflicts: 0}

name: kill
description: >-
  Nodes are killed in the middle of a transfer, and find what changed while they were down.
topology:
  nodes: [a, b]
  link: {bandwidth: 100Mbit}
steps:
  - write: {node: a, path: doomed, text: old}
  - write: {node: a, path: moved, text: travels}
  - converge
  - write: {node: a, path: large.bin, size: 4MiB}
  - sleep: 150ms
  - kill: b
  - start: b
  - sleep: 100ms
  - kill: a
  - delete: {node: a, path: doomed}
  - rename: {node: a, from: moved, to: far/away}
  - write: {node: a, path: offline, text: made while down}
  - start: a
  - converge
  - expect: {path: large.bin, size: 4MiB}
  - expect: {path: far/away, text: travels}
  - expect: {path: offline, text: made while down, files: 3, conflicts: 0}

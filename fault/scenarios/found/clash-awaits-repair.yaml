name: clash-awaits-repair
description: A name clash that a pending repair will end leaves no conflict copy.
seed: 6647
topology:
  nodes: [a, b, c]
  shape: mesh
  options: {tombstone_ttl: 100ms, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - write: {node: b, path: b, text: text 2}
  - converge
  - wipe: {node: b, only: db}
  - start: b
  - converge
  - pause: b
  - write: {node: c, path: b, text: v14c7c3d65de32}
  - sleep: 10s
  - write: {node: a, path: c.txt, text: v66e9a1473ea25}

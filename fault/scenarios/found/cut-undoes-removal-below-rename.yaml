format: 1
name: cut-undoes-removal-below-rename
description: The database lacks the path only because a rename above it is unrecorded too.
seed: 5381
topology:
  protocol: folder
  nodes: [a, b]
  shape: mesh
  options: {tombstone_ttl: 30d, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - write: {node: b, path: p, text: v34297bad77ad5}
  - write: {node: a, path: q/p/c.txt, text: v2935bcdbe474a}
  - converge
  - rename: {node: b, from: q, to: r}
  - rename: {node: b, from: p, to: r/p/c.txt}
  - power-cut: b

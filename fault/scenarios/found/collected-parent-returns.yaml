name: collected-parent-returns
description: A collected directory that returns only as a tombstone's parent still counts as collected.
seed: 686
topology:
  nodes: [a, c, d]
  edges: [[a, d], [c, d]]
  options: {tombstone_ttl: 300ms, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {watches: 1}
  - write: {node: c, path: b.tmp, text: v0c30303c5658d}
  - rename: {node: c, from: b.tmp, to: b}
  - rename: {node: c, from: b, to: q/p/a}
  - converge
  - delete: {node: c, path: q/p/a}
  - delete: {node: d, path: q}
  - sleep: 1s

name: move-into-unwatched-directory
description: A move into a directory that is only polled is still a move, not a delete and a new file.
seed: 708
topology:
  nodes: [a, c]
  shape: mesh
  options: {tombstone_ttl: 1h, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {watches: 1}
  - write: {node: c, path: d.txt, text: v7f3ede9ae4277}
  - converge
  - rename: {node: a, from: d.txt, to: q/q/b}
  - write: {node: a, path: r/a, text: v734853c972dee}
  - converge
  - partition: [[a], [c]]
  - rename: {node: c, from: r, to: q/p}
  - sleep: 10000s
  - delete: {node: a, path: r/a}

name: directory-inodes-reused
description: New directories that get a deleted tree's inodes are not that tree, moved.
seed: 31285
topology:
  nodes: [a, b, c]
  shape: mesh
  options: {tombstone_ttl: 1h, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {birth_times: false}
  - write: {node: a, path: c.txt, text: v4213024164012}
  - rename: {node: a, from: c.txt, to: a}
  - mkdir: {node: b, path: q/q}
  - converge
  - delete: {node: c, path: q}
  - write: {node: b, path: q/b, text: v0563523530280}
  - rename: {node: c, from: a, to: r/q/b}

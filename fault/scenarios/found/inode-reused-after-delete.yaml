name: inode-reused-after-delete
description: A new file that gets a deleted file's inode must not follow that file's rename.
seed: 151
topology:
  nodes: [a, b]
  shape: mesh
  options: {tombstone_ttl: 1h, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {birth_times: false}
  - write: {node: b, path: d.txt, text: v03881444d14c7}
  - converge
  - mkdir: {node: a, path: q}
  - rename: {node: b, from: d.txt, to: p/p/b}
  - delete: {node: a, path: d.txt}
  - write: {node: a, path: q/d.txt, text: v479e1e4b440f2}

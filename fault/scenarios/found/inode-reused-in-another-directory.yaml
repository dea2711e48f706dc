name: inode-reused-in-another-directory
description: A new file with a deleted one's inode must not take over its concurrent edit.
seed: 1
topology:
  nodes: [m1, m2]
  shape: mesh
  options: {tombstone_ttl: 30d, gc: safe, sync: manual, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {birth_times: false}
  - write: {node: m1, path: p/f, text: original}
  - converge
  - mkdir: {node: m2, path: p/p}
  - write: {node: m2, path: p/f, text: change 2 on m2}
  - delete: {node: m1, path: p/f}
  - write: {node: m1, path: f, text: change 2 on m1}

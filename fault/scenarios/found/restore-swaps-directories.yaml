name: restore-swaps-directories
description: A restore gives directories each other's inodes, which must not pass for moves.
seed: 1325
topology:
  nodes: [a, b, c]
  shape: line
  options: {tombstone_ttl: 30d, gc: safe, sync: manual, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {birth_times: false}
  - mkdir: {node: a, path: r/r/q}
  - mkdir: {node: a, path: r/p}
  - mkdir: {node: a, path: q/p}
  - write: {node: a, path: b, text: v3df809b6c476c}
  - symlink: {node: c, path: c.txt, target: to-b2c731bbb2170}
  - converge
  - snapshot: b
  - restore: b
  - write: {node: c, path: q/b, text: v31b427b464de5}

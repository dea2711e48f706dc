name: restore-swaps-inodes
description: A restore gives files each other's inodes, which must not pass for a swap of names.
seed: 1346
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [b, c], [c, d], [d, a]]
steps:
  - simulate: {birth_times: false}
  - write: {node: d, path: r/p/b, text: v3908b60ab9a03}
  - write: {node: a, path: r/p/p.tmp, text: va470f3ce18e8f}
  - converge
  - snapshot: c
  - restore: c

name: chunk-parity
description: >
  One block of a group of 2+2 is damaged, unnoticed, and another is lost. The rebuild must pass over
  the damaged one, and both are made again.
topology:
  protocol: chunk
  nodes: 4
  options: {chunk_size: 16KiB, copies: 1, groups: 1, group_size: 2, parity: 2}
checks: [linearizable]
steps:
  - write: {node: c1, path: f, size: 32KiB}
  - converge
  - corrupt: {node: n1, path: f}
  - wipe: n2
  - start: n2
  - converge
  - gc
  - converge
  - corrupt: {node: n3, path: f}
  - corrupt: {node: n4, path: f}
  - expect: {path: f, size: 32KiB}

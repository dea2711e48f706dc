name: two-groups
description: >
  Each chunk is in up to two groups of 2+1. Every server is wiped in turn, and all is rebuilt.
topology:
  protocol: chunk
  nodes: 6
  options: {chunk_size: 1KiB, copies: 1, groups: 2, group_size: 2, parity: 1, repair_after: 50ms}
steps:
  - write: {node: c1, path: f, size: 16KiB}
  - converge
  - wipe: n1
  - start: n1
  - converge
  - wipe: n2
  - start: n2
  - converge
  - wipe: n3
  - start: n3
  - converge
  - wipe: n4
  - start: n4
  - converge
  - wipe: n5
  - start: n5
  - converge
  - wipe: n6
  - start: n6
  - converge
  - expect: {path: f, size: 16KiB}

name: erasure-wipes
description: >
  With one copy in groups of 4+2, two servers are wiped at once, three times over. The files read
  back whole while the two are still down, and protection returns before the next loss.
topology:
  protocol: chunk
  nodes: 6
  options: {chunk_size: 16KiB, copies: 1, groups: 1, group_size: 4, parity: 2, location_ttl: 0s}
checks: [linearizable]
steps:
  - write: {node: c1, path: a, size: 128KiB}
  - write: {node: c2, path: b, size: 60KiB}
  - converge

  - wipe: n1
  - wipe: n2
  - expect: {path: a, size: 128KiB}
  - expect: {path: b, size: 60KiB}
  - start: n1
  - start: n2
  - converge

  - wipe: n3
  - wipe: n4
  - expect: {path: a, size: 128KiB}
  - expect: {path: b, size: 60KiB}
  - start: n3
  - start: n4
  - converge

  - wipe: n5
  - wipe: n6
  - expect: {path: a, size: 128KiB}
  - expect: {path: b, size: 60KiB}
  - start: n5
  - start: n6
  - converge

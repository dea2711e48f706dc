name: chunk-parity-returns
description: >
  A parity is made again while its server is away, and then the server returns. The second copy was
  never dropped, so it took room for good, and could share a server with another block of its group.
seed: 839
topology:
  protocol: chunk
  nodes: 6
  options: {chunk_size: 16, copies: 1, groups: 1, group_size: 3, parity: 2}
steps:
  - write: {node: c1, path: a, size: 48}
  - converge
  - stop: n1
  - converge
  - start: n1
  - stop: n2
  - converge
  - start: n2
  - stop: n3
  - converge
  - start: n3
  - stop: n4
  - converge
  - start: n4
  - stop: n5
  - converge

# replibed crash-sweep fault/scenarios/disk/chunk.yaml
name: disk-chunk
description: Writes, records, a delete and a parity group, on a master and four servers.
topology:
  protocol: chunk
  nodes: 4
  options: {chunk_size: 4KiB, copies: 1, groups: 1, group_size: 2, parity: 1, reads: linearizable}
checks: [linearizable]
steps:
  - write: {node: c1, path: data, size: 8KiB}
  - write: {node: c1, path: gone, text: soon}
  - append: {node: c1, path: log, text: one}
  - converge
  - write: {node: c1, path: data, offset: 100, text: changed}
  - append: {node: c1, path: log, text: two}
  - delete: {node: c1, path: gone}
  - converge
  - read: {node: c1, path: data}
  - read: {node: c1, path: log}
  - expect: {path: log, text: onetwo}

name: lazy-deletion
description: >
  A deleted file keeps its chunks under a tombstone until that is collected. A server that was away
  by then returns with orphans, which go too.
topology:
  protocol: chunk
  nodes: 3
  options: {chunk_size: 8, tombstone_ttl: 1h}
steps:
  - write: {node: c1, path: gone, size: 20}
  - write: {node: c1, path: kept, text: still here}
  - stop: n3
  - delete: {node: c2, path: gone}
  - converge
  - expect: {path: gone, absent: true}
  - expect: {node: master, tombstones: 1}
  - gc: master
  - expect: {node: master, tombstones: 0, within: 5s}
  - start: n3
  - converge
  - expect: {path: kept, text: still here}

name: away-too-long
description: >-
  A node misses a delete and its tombstone. The file stays deleted, and the files that the node
  made meanwhile arrive (syncthing#10023).
topology:
  nodes: [a, b, c]
  options: {tombstone_ttl: 500ms}
steps:
  - write: {node: a, path: d/obsolete, text: deleted long ago}
  - converge
  - partition: [[a, b], [c]]
  - delete: {node: a, path: d}
  - write: {node: c, path: own, text: made while away}
  - write: {node: c, path: d/own, text: made in a deleted directory}
  - converge
  - sleep: 700ms
  - gc
  - expect: {node: [a, b], tombstones: 0, within: 30s}
  # The tombstone that is waiting on the stalled connections must not reach c.
  - reset
  - heal
  - converge
  - expect: {path: d/obsolete, absent: true, within: 10s}
  - expect: {path: own, text: made while away}
  - expect: {path: d/own, text: made in a deleted directory, within: 10s}

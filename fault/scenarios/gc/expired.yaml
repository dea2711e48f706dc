name: expired
description: A node is away for longer than tombstones live. It is repaired, and revives nothing.
topology:
  nodes: [a, b, c]
  options: {tombstone_ttl: 500ms}
steps:
  - write: {node: a, path: obsolete, text: deleted long ago}
  - converge
  - stop: c
  - delete: {node: a, path: obsolete}
  - converge
  - sleep: 700ms
  - gc
  - expect: {node: [a, b], tombstones: 0, within: 30s}
  - start: c
  - converge
  - expect: {path: obsolete, absent: true, within: 10s}
  # Nor does a node that starts afresh get the file from it.
  - wipe: b
  - partition: [[a], [b, c]]
  - start: b
  - converge
  - expect: {path: obsolete, absent: true}

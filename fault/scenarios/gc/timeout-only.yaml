name: timeout-only
description: >-
  A demonstration of a flaw. When tombstones are forgotten by age alone, a node that was away
  keeps a deleted file, and hands it to a node that starts afresh.
topology:
  nodes: [a, b, c]
  options: {tombstone_ttl: 500ms, gc: timeout-only}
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
  - expect: {node: c, path: obsolete, text: deleted long ago}
  - wipe: b
  - partition: [[a], [b, c]]
  - start: b
  - converge
  - expect: {node: b, path: obsolete, text: deleted long ago}
expect_fail: [no-resurrection]

name: stale-replica
description: >
  A server misses a write, and returns as the only one that runs. The master knows its replica to be
  stale, so a read fails rather than give the old bytes. Later the replica is replaced.
topology:
  protocol: chunk
  nodes: 3
  options: {lease: 500ms, timeout: 1s, location_ttl: 0s}
checks: [linearizable]
steps:
  - write: {node: c1, path: f, text: old}
  - stop: n1
  - write: {node: c1, path: f, offset: 0, text: new}
  - stop: n2
  - stop: n3
  - start: n1
  - read: {node: c2, path: f, may_fail: true}
  - start: n2
  - converge
  - stop: n2
  - expect: {path: f, text: new}

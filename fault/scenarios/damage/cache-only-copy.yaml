name: cache-only-copy
description: >
  The only copy of a value is damaged, in a storage and then in a write-back cache. Each halts and
  says why, rather than serve it or call it absent. A backup brings it back.
topology:
  protocol: cache
  nodes: {app: {role: actor}, l1: {role: cache, write: back}, disk: {role: storage}}
  buses: [[app, l1], [l1, disk]]
  options: {timeout: 1s}
steps:
  - write: {node: app, path: stored, text: in the storage}
  - gc: l1
  - write: {node: app, path: dirty, text: only in the cache}
  - converge
  - snapshot: disk
  - snapshot: l1
  - kill: l1
  - start: l1
  - corrupt: {node: disk, path: stored}
  - read: {node: app, path: stored, may_fail: true}
  - expect: {node: disk, halted: true, problem: the database is damaged, within: 10s}
  - restore: disk
  - start: disk

  - kill: l1
  - corrupt: {node: l1, path: dirty}
  - start: l1
  - expect: {node: l1, halted: true, problem: the database is damaged}
  - restore: l1
  - start: l1
  - converge
  - expect: {path: stored, text: in the storage}
  - expect: {path: dirty, text: only in the cache}

name: cache-copies
description: >
  A cache's rows are damaged. An unchanged copy is fetched again, and a pending change that is still
  in memory is written back from there. The same content is then added again (seafile#2201).
topology: ../../../topologies/cache/one-level.yaml
steps:
  - write: {node: app, path: clean, text: the same content}
  - gc: l1
  - write: {node: app, path: dirty, text: only in the cache}
  - converge
  - corrupt: {node: l1, path: dirty}
  - gc: l1
  - converge
  - kill: l1
  - corrupt: {node: l1, path: clean}
  - start: l1
  - expect: {path: clean, text: the same content}
  - expect: {path: dirty, text: only in the cache}
  - converge
  - corrupt: {node: l1, path: clean}
  - write: {node: app, path: clean, text: the same content}
  - expect: {path: clean, text: the same content}

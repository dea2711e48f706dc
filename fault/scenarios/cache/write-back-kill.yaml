# A write-back cache is killed with changes that the storage has never seen. None is lost, and the
# key that it deleted does not come back from the storage.
name: write-back-kill
topology: ../../../topologies/cache/one-level.yaml
steps:
  - write: {node: app, path: kept, text: old}
  - write: {node: app, path: gone, text: old}
  - gc: l1 # writes both back
  - converge
  - write: {node: app, path: kept, text: new}
  - write: {node: app, path: fresh, text: only in the cache}
  - delete: {node: app, path: gone}
  - kill: l1
  - start: l1
  - expect: {node: app, path: kept, text: new}
  - expect: {node: app, path: fresh, text: only in the cache}
  - expect: {node: app, path: gone, absent: true}
  # The same holds once other keys have pushed all three out.
  - actor: {node: app, kind: profiler, profile: scan, keys: 130, requests: 130}
  - kill: l1
  - start: l1
  - expect: {node: app, path: kept, text: new}
  - expect: {node: app, path: fresh, text: only in the cache}
  - expect: {node: app, path: gone, absent: true}

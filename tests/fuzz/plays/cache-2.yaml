description: Partitioned caches on shared buses, over a level that promotes.
topology:
  protocol: cache
  nodes:
    app: {role: actor}
    left: {policy: promote, capacity: 1}
    right: {policy: fifo, capacity: 1, write: back}
    lower: {policy: promote, capacity: 2, frames: async}
    disk: {role: storage}
  buses: [[app, left, right], [left, right, lower], [lower, disk]]
steps:
  - actor: {node: app, kind: random, keys: 4, requests: 8, mix: {read: 3, put: 1, create: 1, delete: 1}}
  - delete: {node: app, path: 1, may_fail: true}

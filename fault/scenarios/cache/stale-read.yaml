# Each actor has a cache of its own, and nothing keeps the two coherent. The checks show it.
name: stale-read
topology:
  protocol: cache
  nodes:
    app1: {role: actor}
    app2: {role: actor}
    private1: {role: cache}
    private2: {role: cache}
    disk: {role: storage}
  buses: [[app1, private1], [app2, private2], [private1, private2, disk]]
steps:
  - write: {node: app1, path: k, text: old}
  - write: {node: app2, path: k, text: new}
  - read: {node: app1, path: k}
expect_fail: [linearizable, global-view]

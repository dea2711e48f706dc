description: Two levels that demote, with several requests open.
topology:
  protocol: cache
  nodes:
    app: {role: actor}
    l1: {policy: demote, capacity: 1, frames: async}
    l2: {policy: demote, capacity: 2, write: back-on-hit}
    disk: {role: storage}
  buses: [[app, l1], [l1, l2], [l2, disk]]
steps:
  - actor: {node: app, kind: random, keys: 4, requests: 8, pending: 2, mix: {read: 3, write: 1}}

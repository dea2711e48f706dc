# Two actors share a write-back cache that has room for one of two keys, and it or the storage crashes.
# Costs are 0, since frames carry them, and states would differ by them alone.
name: cache-write-back
topology:
  protocol: cache
  nodes:
    app1: {role: actor}
    app2: {role: actor}
    cache: {capacity: 1, write: back, message_cost: 0, event_cost: 0}
    disk: {role: storage, message_cost: 0, event_cost: 0}
  buses: [[app1, cache], [app2, cache], [cache, disk]]
steps:
  - write: {node: app1, path: j, text: old}
explore:
  paths: [j, k]
  actions: [write, delete, read, crash]
  calls: 2
  reach: [change-pending, calls-overlap]

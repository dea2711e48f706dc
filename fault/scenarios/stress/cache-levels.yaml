# Three small levels under faults. `--set nodes.l1.policy=arc` and the like give other hierarchies.
name: cache-levels
topology:
  protocol: cache
  options: {timeout: 1s}
  link: {latency: 2ms, jitter: 1ms}
  nodes:
    app1: {role: actor}
    app2: {role: actor}
    l1: {policy: demote, capacity: 2, write: back, frames: async}
    l2: {policy: demote, capacity: 3, write: back-on-hit}
    l3: {policy: arc, capacity: 4, write: back}
    disk: {role: storage}
  buses: [[app1, l1], [app2, l1], [l1, l2], [l2, l3], [l3, disk]]
steps:
  - parallel:
      - actor:
          node: app1
          kind: random
          keys: 12
          mix: {read: 6, write: 3, create: 2, delete: 1}
          pending: 3
          duration: 12s
      - actor: {node: app2, kind: profiler, keys: 12, duration: 12s}
      - nemesis: {duration: 12s, every: 500ms}

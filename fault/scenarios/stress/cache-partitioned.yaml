# Partitioned caches and storages on shared buses, with the file system's requests, under faults.
name: cache-partitioned
topology:
  protocol: cache
  options: {timeout: 1s}
  link: {latency: 1ms}
  nodes:
    app1: {role: actor}
    app2: {role: actor}
    left: {policy: promote, capacity: 3, frames: async}
    right: {policy: fifo, capacity: 1, write: back}
    lower: {policy: promote, capacity: 4, write: back, frames: async}
    disk1: {role: storage}
    disk2: {role: storage}
  buses: [[app1, app2, left, right], [left, right, lower], [lower, disk1, disk2]]
steps:
  - parallel:
      - actor:
          node: app1
          kind: random
          keys: 10
          mix: {read: 5, put: 2, create: 1, delete: 1}
          pending: 2
          duration: 8s
      - actor:
          node: app2
          kind: random
          prefix: "{tree}"
          keys: 6
          stock: false
          mix: {mkroot: 0.05, mkdir: 3, mkfile: 2, remove: 6, list: 2, write: 1}
          duration: 8s
      - workload: {duration: 8s, rate: 10}
      - nemesis: {duration: 8s, every: 500ms}

name: soak-cache
description: >
  Three levels of caches for twenty minutes, with faults in links, processes and disks. One node
  of each role is never restarted, so that a leak in any would show.
topology:
  protocol: cache
  options: {timeout: 2s}
  link: {latency: 1ms}
  nodes:
    app1: {role: actor}
    app2: {role: actor}
    l1: {policy: lru, capacity: 20, write: back, frames: async}
    l2: {policy: demote, capacity: 40, write: back}
    l3: {policy: arc, capacity: 80, write: back}
    disk: {role: storage}
  buses: [[app1, l1], [app2, l1], [l1, l2], [l2, l3], [l3, disk]]
checks: [levels-off]
settle: 5m
steps:
  - parallel:
      - workload: {duration: 20m, clients: 4, think: 100ms, keys: 200, size: 1KiB}
      # A fault anywhere stops the whole chain, so few requests would succeed without the pauses.
      - repeat:
          times: 20
          steps:
          - parallel:
              - nemesis:
                  duration: 30s
                  every: 4s
                  faults: [partition, cut, reset, link, pause, gc, full, eio, slow]
              - nemesis:
                  duration: 30s
                  every: 10s
                  nodes: [app2, l2, l3]
                  faults: [kill, stop, power-cut]
          - sleep: 30s

name: soak-chunk
description: >
  A master, seven servers and two clients for twenty minutes, with faults in links, processes
  and disks. The master, n1, n2 and c1 are never restarted, so that a leak in any role would show.
topology:
  protocol: chunk
  nodes: 7
  link: {latency: 2ms}
  options: {chunk_size: 16KiB, tombstone_ttl: 30s}
checks: [levels-off]
settle: 5m
steps:
  - parallel:
      - workload:
          duration: 20m
          rate: 10
          keys: 50
          size: {uniform: [1, 32KiB]}
          mix: {write: 4, patch: 2, append: 1, read: 4, delete: 1}
      - nemesis:
          duration: 20m
          every: 4s
          faults: [partition, cut, reset, link, pause, clock, gc, full, eio, slow]
      - nemesis:
          duration: 20m
          every: 6s
          nodes: [n3, n4, n5, n6, n7, c2]
          faults: [kill, stop, power-cut]

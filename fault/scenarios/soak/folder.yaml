name: soak-folder
description: >
  Ten nodes change the same files for twenty minutes, under every fault. Nothing may be lost, and
  memory, descriptors and databases must level off. A restart would hide a leak, so n1 to n4 get
  only the faults that a process lives through.
topology: {nodes: 10, link: {latency: 2ms}, options: {tombstone_ttl: 2m}}
checks: [levels-off]
settle: 5m
steps:
  - parallel:
      - workload: {duration: 20m, rate: 4, keys: 100, size: {lognormal: [4KiB, 1.5, 256KiB]}, mix: {write: 6, read: 2, delete: 1}}
      - workload: {duration: 20m, rate: 4}
      - nemesis: {duration: 20m, every: 4s, faults: [partition, cut, reset, link, pause, clock, gc]}
      - nemesis: {duration: 20m, every: 6s, nodes: [n5, n6, n7, n8, n9, n10], faults: [kill, stop, wipe, restore]}

name: soak-folder
description: >
  Ten nodes change the same files for twenty minutes, under every fault. Nothing may be lost, and
  memory, descriptors and databases must level off. A restart would hide a leak, so n1 to n4 get
  only the faults that a process lives through.
topology: {nodes: 10, link: {latency: 2ms}, options: {tombstone_ttl: 2m}}
checks: [levels-off]
settle: 5m
steps:
  - repeat:
      times: 10
      steps:
      - parallel:
          - workload:
              duration: 2m
              rate: 4
              keys: 100
              size: {lognormal: [2KiB, 1.5, 48KiB]}
              mix: {write: 6, read: 2, delete: 1}
          - workload: {duration: 2m, rate: 4}
          - nemesis:
              duration: 2m
              every: 3s
              faults: [partition, cut, reset, link, pause, clock, gc, full, eio, slow]
          - nemesis:
              duration: 2m
              every: 6s
              nodes: [n5, n6, n7, n8, n9, n10]
              faults: [kill, stop, wipe, restore, power-cut]
      # Apart from the wipes, at each of which `gc-safe` wants every chunk to be sound.
      - converge: {within: 5m}
      - delete: {node: n1, path: damaged, may_fail: true} # the workload may have moved it
      - write: {node: n1, path: damaged, size: 20KiB}
      - converge
      - corrupt: {node: n1, path: damaged}
      - corrupt: {node: n5, path: damaged}
      - gc
      - converge

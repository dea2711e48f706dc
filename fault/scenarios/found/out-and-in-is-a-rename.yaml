name: out-and-in-is-a-rename
description: A quick move out and in again is a rename, which may lose to a concurrent one.
seed: 31279
topology:
  protocol: folder
  nodes: [b, c, d]
  edges: [[b, c], [c, d]]
  options: {tombstone_ttl: 30d, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - mkdir: {node: b, path: q/q}
  - converge
  - rename: {node: d, from: q/q, to: r/q}
  - move-out: {node: c, path: q/q, name: p}
  - move-in: {node: c, path: c.txt, name: p}

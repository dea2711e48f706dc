name: loser-expires-and-returns
description: A loser that has expired is saved again if a node that was away sends it anew.
seed: 5463
topology:
  nodes: [a, b]
  shape: mesh
  options: {tombstone_ttl: 300ms, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - write: {node: a, path: c.txt, text: v561823a48a7cf}
  - converge
  - write: {node: a, path: c.txt, text: v60e68d27830c9}
  - write: {node: b, path: c.txt, text: v8df1b746a75bf}
  - converge
  - rename: {node: a, from: c.txt, to: q/c.txt}
  - kill: b
  - append: {node: b, path: q/c.txt, text: ve47ba7b986e41}
  - write: {node: a, path: q/c.txt, text: vc03491466fbb0}
  - sleep: 1s

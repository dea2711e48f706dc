format: 1
name: cut-undoes-move-in
description: A directory is outside again, with a recorded write in it. The checks excuse that.
seed: 5225
topology:
  protocol: folder
  nodes: [a]
  shape: mesh
  options: {tombstone_ttl: 30d, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - write: {node: a, path: r/a, text: vc9f4b20b81f87}
  - move-out: {node: a, path: r, name: r}
  - move-in: {node: a, path: r, name: r}
  - append: {node: a, path: r/a, text: vdaa5c3ee649d5}
  - power-cut: a

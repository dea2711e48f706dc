name: merged-directories-rotated
description: A merged directory that takes another's name must not lose a half to that one's move.
seed: 32360
topology:
  nodes: [a, b]
  shape: mesh
steps:
  - write: {node: b, path: q/r/c.txt, text: v6460db9dbfc52}
  - write: {node: a, path: r/p/c.txt, text: v1667e693d9d5c}
  - converge
  - wipe: {node: b, only: db}
  - start: b
  - converge
  - rename: {node: b, from: q/r, to: q/r.tmp}
  - rename: {node: b, from: r, to: q/r}

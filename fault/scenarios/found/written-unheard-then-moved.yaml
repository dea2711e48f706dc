name: written-unheard-then-moved
description: A file that is rewritten where no watch is, and moved within one tick, must be read again.
seed: 63571
topology:
  nodes: [a, c]
  shape: mesh
steps:
  - simulate: {watches: 1}
  - write: {node: c, path: q/r, text: v2e1e74c5198a6}
  - write: {node: c, path: q/r, text: vd1fd978b0ab60}
  - rename: {node: c, from: q/r, to: d.txt}

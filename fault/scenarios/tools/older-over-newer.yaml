name: older-over-newer
description: An older file is renamed over a newer one, as when a backup is put back.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.bak, text: the good old plan}
  - sleep: 1100ms
  - write: {node: a, path: plan.txt, text: a bad idea}
  - converge
  - rename: {node: a, from: plan.bak, to: plan.txt}
  - converge

name: inode-reused-after-rename-over
description: A new file that gets a freed inode must not inherit the old file's record.
seed: 86
topology:
  nodes: [b, c]
  edges: [[b, c]]
steps:
  - simulate: {birth_times: false}
  - write: {node: b, path: a, text: v814114d5a2bed}
  - converge
  - write: {node: b, path: p/d.txt, text: vdc95d20dd9920}
  - rename: {node: c, from: a, to: p/b}
  - rename: {node: b, from: p/d.txt, to: a}
  - write: {node: b, path: c.txt, text: vff99675c5cbe8}

name: rename-rename
description: The nodes give one file two new names.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b]]
  - rename: {node: a, from: plan.txt, to: left.txt}
  - rename: {node: b, from: plan.txt, to: right.txt}
  - heal
  - converge
  - expect: {kept: draft}

name: three-edits
description: Three nodes edit one file while apart.
topology: {nodes: [a, b, c], shape: line}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b], [c]]
  - write: {node: a, path: plan.txt, text: from a}
  - write: {node: b, path: plan.txt, text: from b}
  - write: {node: c, path: plan.txt, text: from c}
  - heal
  - converge

name: edit-edit
description: Both nodes edit one file while apart.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: plan.txt, text: from a}
  - write: {node: b, path: plan.txt, text: from node b}
  - heal
  - converge

name: create-create
description: Both nodes make a file of one name while apart.
topology: {nodes: [a, b]}
steps:
  - partition: [[a], [b]]
  - write: {node: a, path: plan.txt, text: from a}
  - write: {node: b, path: plan.txt, text: from b}
  - heal
  - converge

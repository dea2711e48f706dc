name: equal-edits
description: Both nodes make the same edit while apart.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: plan.txt, text: agreed}
  - write: {node: b, path: plan.txt, text: agreed}
  - heal
  - converge
  - expect: {path: plan.txt, text: agreed}

name: restore
description: A node goes back to a snapshot from before an edit.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - snapshot: b
  - write: {node: a, path: plan.txt, text: final}
  - converge
  - restore: b
  - start: b
  - converge

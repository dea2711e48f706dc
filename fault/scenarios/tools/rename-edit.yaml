name: rename-edit
description: One node renames a file that the other edits.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b]]
  - rename: {node: a, from: plan.txt, to: final.txt}
  - write: {node: b, path: plan.txt, text: edited}
  - heal
  - converge

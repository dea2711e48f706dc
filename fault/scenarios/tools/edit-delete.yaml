name: edit-delete
description: One node edits a file, and the other then deletes it unawares.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - write: {node: a, path: keep.txt, text: keep}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: plan.txt, text: edited}
  - converge
  - delete: {node: b, path: plan.txt}
  - heal
  - converge

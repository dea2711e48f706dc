name: edit-edit
description: Two edits of one file. One is shown, and the other is kept among the conflicts.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - write: {node: a, path: plan.txt, text: from a}
  - write: {node: b, path: plan.txt, text: from b}
  - converge
  - heal
  - converge
  - expect: {path: plan.txt, files: 1, conflicts: 1}
  - expect: {kept: from a}
  - expect: {kept: from b}
  # The loser does not come back when the winner goes.
  - delete: {node: c, path: plan.txt}
  - converge
  - expect: {files: 0, conflicts: 1}

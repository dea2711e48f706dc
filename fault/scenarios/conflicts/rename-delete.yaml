name: rename-delete
description: A renamed file survives a delete that had not seen the rename.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - rename: {node: a, from: plan.txt, to: final.txt}
  - delete: {node: b, path: plan.txt}
  - converge
  - heal
  - converge
  - expect: {path: final.txt, text: draft, files: 1, conflicts: 0}

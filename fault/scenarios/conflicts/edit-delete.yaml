name: edit-delete
description: An edit survives a delete that had not seen it.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - write: {node: a, path: plan.txt, text: edited}
  - delete: {node: b, path: plan.txt}
  - converge
  - heal
  - converge
  - expect: {path: plan.txt, text: edited, files: 1, conflicts: 0}

name: rename-edit
description: A rename and an edit both apply.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - rename: {node: a, from: plan.txt, to: final.txt}
  - write: {node: b, path: plan.txt, text: edited}
  - converge
  - heal
  - converge
  - expect: {path: final.txt, text: edited, files: 1, conflicts: 0}

name: equal-edits
description: Two edits that leave the same content are no conflict.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - write: {node: a, path: plan.txt, text: agreed}
  - write: {node: b, path: plan.txt, text: agreed}
  - converge
  - heal
  - converge
  - expect: {path: plan.txt, text: agreed, files: 1, conflicts: 0}

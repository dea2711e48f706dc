name: rename-rename
description: Two renames of one file leave one file, under one of the names.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - rename: {node: a, from: plan.txt, to: north.txt}
  - rename: {node: b, from: plan.txt, to: south.txt}
  - converge
  - heal
  - converge
  - expect: {path: plan.txt, absent: true}
  - expect: {kept: draft, files: 1, conflicts: 0}

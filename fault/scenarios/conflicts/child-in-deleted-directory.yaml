name: child-in-deleted-directory
description: >-
  A child that is added or edited revives its deleted parents, and none of their other children.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: docs/old/edited.txt, text: draft}
  - write: {node: a, path: docs/old/untouched.txt, text: stale}
  - write: {node: a, path: docs/other/untouched.txt, text: stale too}
  - mkdir: {node: a, path: docs/new}
  - converge
  - partition: [[a], [b, c]]
  - delete: {node: a, path: docs}
  - write: {node: b, path: docs/old/edited.txt, text: edited}
  - write: {node: b, path: docs/new/added.txt, text: added}
  - converge
  - heal
  - converge
  - expect: {path: docs/old/edited.txt, text: edited}
  - expect: {path: docs/new/added.txt, text: added, files: 2, conflicts: 0}
  - expect: {path: docs/other, absent: true}

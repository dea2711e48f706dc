name: restore
description: >-
  A node that is rolled back catches up, revives nothing, and its new changes are not mistaken for
  the ones that it forgot.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: edited, text: old}
  - write: {node: a, path: deleted, text: obsolete}
  - converge
  - snapshot: a
  - write: {node: a, path: edited, text: new}
  - delete: {node: a, path: deleted}
  - converge
  - restore: a
  - expect: {node: a, path: edited, text: old}
  - write: {node: a, path: later, text: after the restore}
  - start: a
  - converge
  - expect: {path: edited, text: new}
  - expect: {path: deleted, absent: true}
  - expect: {path: later, text: after the restore, files: 2, conflicts: 0}

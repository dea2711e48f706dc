name: wipe
description: A node that lost everything gets it back, and its empty folder deletes nothing.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: docs/mine, text: from a}
  - write: {node: b, path: docs/theirs, text: from b}
  - converge
  - wipe: a
  - write: {node: a, path: docs/new, text: after the wipe}
  - start: a
  - converge
  - expect: {path: docs/mine, text: from a}
  - expect: {path: docs/theirs, text: from b}
  - expect: {path: docs/new, text: after the wipe, files: 3, conflicts: 0}

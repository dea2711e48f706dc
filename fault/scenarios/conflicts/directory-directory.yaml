name: directory-directory
description: Two new directories of one name become one, with the children of both.
topology: ../../../topologies/triangle.yaml
steps:
  - partition: [[a], [b, c]]
  - write: {node: a, path: docs/deep/one.txt, text: from a}
  - write: {node: b, path: docs/deep/two.txt, text: from b}
  - converge
  - heal
  - converge
  - expect: {path: docs/deep/one.txt, text: from a}
  - expect: {path: docs/deep/two.txt, text: from b, files: 2, conflicts: 0}
  # They stay one when they are moved.
  - rename: {node: c, from: docs, to: papers}
  - converge
  - expect: {path: docs, absent: true}
  - expect: {path: papers/deep/one.txt, text: from a}
  - expect: {path: papers/deep/two.txt, text: from b}

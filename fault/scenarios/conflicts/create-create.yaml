name: create-create
description: Two new files of one name. One is shown, and the other is kept among the conflicts.
topology: ../../../topologies/triangle.yaml
steps:
  - partition: [[a], [b, c]]
  - write: {node: a, path: notes.txt, text: from a}
  - write: {node: b, path: notes.txt, text: from b}
  - write: {node: a, path: same.txt, text: agreed}
  - write: {node: b, path: same.txt, text: agreed}
  - converge
  - heal
  - converge
  - expect: {path: notes.txt, files: 2, conflicts: 1}
  - expect: {path: same.txt, text: agreed}
  - expect: {kept: from a}
  - expect: {kept: from b}
  - delete: {node: c, path: notes.txt}
  - converge
  - expect: {path: notes.txt, absent: true}

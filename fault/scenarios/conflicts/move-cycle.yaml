name: move-cycle
description: Two directories are moved into each other. Every directory and file is shown once.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: x/in-x.txt, text: in x}
  - write: {node: a, path: y/in-y.txt, text: in y}
  - converge
  - partition: [[a], [b, c]]
  - rename: {node: a, from: x, to: y/x}
  - rename: {node: b, from: y, to: x/y}
  - converge
  - heal
  - converge
  - expect: {kept: in x}
  - expect: {kept: in y, files: 2, conflicts: 0}

name: file-directory
description: A directory takes a name from a file, which is kept among the conflicts.
topology: ../../../topologies/triangle.yaml
steps:
  - partition: [[a], [b, c]]
  - write: {node: a, path: build, text: a script}
  - write: {node: b, path: build/output, text: a result}
  - converge
  - heal
  - converge
  - expect: {path: build, directory: true}
  - expect: {path: build/output, text: a result, files: 1, conflicts: 1}
  - expect: {kept: a script}

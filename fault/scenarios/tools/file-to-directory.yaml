name: file-to-directory
description: A directory takes the place of a file.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: build, text: a script}
  - converge
  - partition: [[a], [b]]
  - delete: {node: a, path: build}
  - write: {node: a, path: build/output, text: a result}
  - heal
  - converge

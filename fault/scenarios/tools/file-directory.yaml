name: file-directory
description: A file and a directory are given one name.
topology: {nodes: [a, b]}
steps:
  - partition: [[a], [b]]
  - write: {node: a, path: build, text: a script}
  - sleep: 1100ms
  - write: {node: b, path: build/output, text: a result}
  - heal
  - converge

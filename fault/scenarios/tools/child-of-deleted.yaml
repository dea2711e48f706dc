name: child-of-deleted
description: One node deletes a directory to which the other adds a file.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: docs/old.txt, text: old}
  - write: {node: a, path: keep.txt, text: keep}
  - converge
  - partition: [[a], [b]]
  - delete: {node: a, path: docs}
  - write: {node: b, path: docs/new.txt, text: new}
  - heal
  - converge

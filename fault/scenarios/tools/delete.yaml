name: delete
description: A file and a tree are deleted.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - write: {node: a, path: old/notes.txt, text: notes}
  - write: {node: a, path: keep.txt, text: keep}
  - converge
  - delete: {node: a, path: plan.txt}
  - delete: {node: a, path: old}
  - converge

name: rename
description: A file and a directory are renamed.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - write: {node: a, path: old/notes.txt, text: notes}
  - converge
  - rename: {node: a, from: plan.txt, to: final.txt}
  - rename: {node: a, from: old, to: new}
  - converge

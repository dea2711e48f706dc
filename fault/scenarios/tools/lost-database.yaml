name: lost-database
description: A node loses its database, but not its folder, after an edit.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - stop: b
  - write: {node: b, path: plan.txt, text: edited}
  - wipe: {node: b, only: db}
  - start: b
  - converge

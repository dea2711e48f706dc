name: new-disk
description: A node loses all of its data, and starts again empty.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: docs/plan.txt, text: draft}
  - converge
  - wipe: b
  - start: b
  - converge

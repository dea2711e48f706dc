name: offline-edits
description: Files are edited and made while the node is stopped.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - stop: b
  - write: {node: b, path: plan.txt, text: edited offline}
  - write: {node: a, path: news.txt, text: meanwhile}
  - start: b
  - converge

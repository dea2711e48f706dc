name: unmounted
description: A node's folder looks empty for a while, as when its disk is not mounted.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: docs/plan.txt, text: draft}
  - converge
  - unmount: a
  - converge
  - expect: {node: b, path: docs/plan.txt, text: draft}
  - mount: a
  - converge

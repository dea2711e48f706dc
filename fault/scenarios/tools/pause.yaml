name: pause
description: A node is frozen while the others go on.
topology: {nodes: [a, b, c], shape: line}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - pause: c
  - write: {node: a, path: plan.txt, text: final}
  - converge
  - expect: {node: c, path: plan.txt, text: draft}
  - resume: c
  - converge

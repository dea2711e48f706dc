name: edit
description: A file is edited on each node in turn.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - write: {node: b, path: plan.txt, text: final}
  - converge
  - append: {node: a, path: plan.txt, text: ", signed"}
  - converge
  - expect: {path: plan.txt, text: "final, signed", conflicts: 0}

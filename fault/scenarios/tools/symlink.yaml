name: symlink
description: Links arrive as links, wherever they lead.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - symlink: {node: a, path: latest, target: plan.txt}
  - symlink: {node: b, path: dangling, target: ../nowhere}
  - converge
  - expect: {path: dangling, target: ../nowhere}

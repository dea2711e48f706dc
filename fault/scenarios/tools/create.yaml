name: create
description: Files and directories, made on both nodes.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: docs/plan.txt, text: draft}
  - write: {node: a, path: docs/empty, text: ""}
  - mkdir: {node: a, path: spare/room}
  - write: {node: b, path: photo.raw, size: 3MiB}
  - converge
  - expect: {path: docs/plan.txt, text: draft, files: 3}

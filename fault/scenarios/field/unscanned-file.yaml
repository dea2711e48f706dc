name: unscanned-file
description: >-
  A file arrives where the user has just made another, which the node has not seen yet. Both are
  kept (syncthing#3742).
topology: ../../../topologies/pair.yaml
steps:
  - converge
  - pause: b
  - write: {node: a, path: report, text: from a}
  - converge
  - write: {node: b, path: report, text: from b}
  - resume: b
  - converge
  - expect: {kept: from a, files: 1, conflicts: 1}
  - expect: {kept: from b}

name: line
description: Changes and deletes cross a line, and wait where it is broken.
topology: ../../../topologies/line.yaml
steps:
  - write: {node: a, path: east, text: from a}
  - write: {node: e, path: west, text: from e}
  - converge
  - expect: {path: east, text: from a}
  - expect: {path: west, text: from e}
  - stop: c
  - delete: {node: a, path: west}
  - converge
  - expect: {node: [a, b], path: west, absent: true}
  - expect: {node: [d, e], path: west, text: from e}
  - start: c
  - converge
  - expect: {path: west, absent: true, files: 1}

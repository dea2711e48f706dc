name: swapped-names
description: Two files exchange names while one of them is edited. The edit follows its file.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: left, text: first}
  - write: {node: a, path: right, text: second}
  - converge
  - partition: [[a], [b, c]]
  # Paused, a sees only where the files end up.
  - pause: a
  - rename: {node: a, from: left, to: spare}
  - rename: {node: a, from: right, to: left}
  - rename: {node: a, from: spare, to: right}
  - resume: a
  - write: {node: b, path: left, text: first edited}
  - converge
  - heal
  - converge
  - expect: {path: left, text: second}
  - expect: {path: right, text: first edited, files: 2, conflicts: 0}

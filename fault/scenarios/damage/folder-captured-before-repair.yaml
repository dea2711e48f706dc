name: folder-captured-before-repair
description: >
  A collection finds a damaged chunk whose file is gone, and its state is captured while the chunk is
  still on its way from the peer. That is no fault of the node's.
topology: {nodes: [a, b]}
steps:
  - write: {node: b, path: f, text: the content}
  - converge
  - delete: {node: a, path: f}
  - corrupt: {node: a, path: f}
  - gc: a
  - converge
  - expect: {files: 0}

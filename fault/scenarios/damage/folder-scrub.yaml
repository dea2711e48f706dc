name: folder-scrub
description: >
  No one reads the damaged chunk. The scrub that goes with a collection finds it, or gc-safe would.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: f, size: 200KiB}
  - converge
  - corrupt: {node: b, path: f}
  - gc: b
  - converge

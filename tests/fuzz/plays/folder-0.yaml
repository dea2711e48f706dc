description: Files of each kind, chunks, and conflicts.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: d/f, text: one}
  - write: {node: b, path: big, size: 9000, seed: 1}
  - symlink: {node: a, path: l, target: d/f}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: d/f, text: two}
  - write: {node: b, path: d/f, text: three}
  - rename: {node: b, from: d, to: e}
  - chmod: {node: a, path: big, mode: 755}
  - heal
  - converge
  - delete: {node: a, path: e}

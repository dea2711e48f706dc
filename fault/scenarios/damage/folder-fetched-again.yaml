name: folder-fetched-again
description: >
  A file is deleted on b, whose chunk of it is damaged, while a renames it. The rename survives, b
  has no file to mend the chunk from, and so it fetches the chunk again.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: f, text: the content}
  - converge
  - partition: [[a], [b]]
  - corrupt: {node: b, path: f}
  - delete: {node: b, path: f}
  - rename: {node: a, from: f, to: g}
  - converge
  - heal
  - converge
  - expect: {path: g, text: the content, files: 1}

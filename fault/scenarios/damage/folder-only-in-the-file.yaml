name: folder-only-in-the-file
description: >
  A version's only stored chunk is damaged, and then the version loses a conflict. The user's file
  is all that is left of it, so the node must mend the chunk from that file before replacing it.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: f, text: base}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: f, size: 20KiB} # too large to travel with its record
  - write: {node: b, path: f, text: a first try}
  - converge
  - write: {node: b, path: f, text: the winner}
  - converge
  - corrupt: {node: a, path: f}
  - heal
  - converge
  - expect: {path: f, text: the winner, conflicts: 1}

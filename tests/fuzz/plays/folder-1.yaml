description: A relay, a cycle of moves, and tombstones that a node misses.
topology: {nodes: [a, b, c], shape: line, options: {tombstone_ttl: 2s, cycles: derived}}
steps:
  - mkdir: {node: a, path: x}
  - write: {node: c, path: y/f, text: one}
  - converge
  - stop: c
  - rename: {node: a, from: x, to: y/x}
  - rename: {node: c, from: y, to: x/y}
  - delete: {node: b, path: y/f}
  - sleep: 3s
  - gc: b
  - start: c

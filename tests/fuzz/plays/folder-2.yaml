description: Joins by hand, and a node that loses its database.
topology: {nodes: [a, b], options: {sync: manual}}
steps:
  - write: {node: a, path: p/f, text: one}
  - write: {node: b, path: p/g, text: two}
  - sync: {from: a, to: b}
  - converge
  - wipe: b
  - start: b

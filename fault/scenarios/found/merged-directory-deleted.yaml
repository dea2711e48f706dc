name: merged-directory-deleted
description: A live directory that is merged with a revived one goes when the user deletes both.
seed: 2917
topology:
  nodes: [a, b, c]
  shape: mesh
steps:
  - symlink: {node: a, path: r/c.txt, target: to-29c6b7b6882fc}
  - rename: {node: a, from: r, to: p}
  - converge
  - rename: {node: c, from: p/c.txt, to: c.txt}
  - write: {node: b, path: q/c.txt/b, text: v2effcd8016efb}
  - converge
  - rename: {node: b, from: q/c.txt, to: p}
  - write: {node: c, path: p/c.txt, text: v4e84145d51802}
  - converge
  - delete: {node: b, path: p}

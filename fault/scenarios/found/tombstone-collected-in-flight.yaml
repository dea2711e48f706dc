name: tombstone-collected-in-flight
description: A tombstone that its sender collects while it is being fetched must still delete the file.
seed: 23101
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [b, c], [c, d], [d, a]]
steps:
  - write: {node: d, path: q/r/b, text: v231c888ac807d}
  - converge
  - snapshot: c
  - write: {node: c, path: q/r/b, text: text 7}
  - write: {node: b, path: q/r/b, text: v0cc6cbe8b52ef}
  - converge
  - delete: {node: d, path: q}
  - converge
  - link: {between: [b, c], latency: 16ms, loss: 0.12}
  - restore: c
  - start: c
  - converge

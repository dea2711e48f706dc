name: manual-sync
description: Under manual sync nothing moves by itself, and a partial pull leaves a gap to fill.
topology:
  nodes: [a, b, c]
  options: {sync: manual}
steps:
  - write: {node: a, path: one, text: first}
  - write: {node: a, path: two, text: second}
  - sleep: 100ms
  - expect: {node: [b, c], files: 0}
  - sync: {from: a, to: b, only: two}
  - expect: {node: b, path: two, text: second, files: 1}
  - sync: {from: b, to: c}
  - expect: {node: c, path: two, text: second, files: 1}
  - converge
  - expect: {path: one, text: first, files: 2}

name: fresh-read
description: >
  The steps of stale-read.yaml, with reads that are linearizable. c2 cannot be sure that n3 is
  current, so its read fails, and once the links are back it gets the new bytes.
topology:
  protocol: chunk
  nodes: 3
  options: {reads: linearizable, timeout: 1s}
steps:
  - write: {node: c1, path: f, text: old}
  - expect: {node: c2, path: f, text: old}
  - partition: [[c2, n3], [c1, n1, n2, master]]
  - reset: {from: [c2, n3], to: [c1, n1, n2, master]}
  - converge
  - write: {node: c1, path: f, offset: 0, text: new}
  - read: {node: c2, path: f, may_fail: true}
  - heal
  - converge
  - expect: {path: f, text: new}

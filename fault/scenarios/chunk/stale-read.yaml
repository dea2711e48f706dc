name: stale-read
description: >
  GFS's relaxed read is not linearizable. c2 has cached where f is, and can reach only n3, which
  misses a write. It then reads the old bytes, though the write was acknowledged before it asked.
expect_fail: [linearizable]
topology:
  protocol: chunk
  nodes: 3
  options: {reads: nearest, timeout: 1s}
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

name: too-few-servers
description: With one server of three, a write fails in bounded time and leaves nothing. Reads go on.
topology:
  protocol: chunk
  nodes: 3
  options: {timeout: 1s, reads: linearizable}
steps:
  - write: {node: c1, path: f, text: kept}
  - stop: n1
  - stop: n2
  - converge
  - write: {node: c1, path: f, text: refused, may_fail: true}
  - append: {node: c2, path: g, text: refused, may_fail: true}
  - expect: {path: f, text: kept}
  - expect: {path: g, absent: true}
  - start: n1
  - converge
  - append: {node: c2, path: g, text: taken}
  - expect: {path: g, text: taken}

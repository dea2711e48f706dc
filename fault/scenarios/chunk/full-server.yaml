name: full-server
description: >
  A server's disk is full. It goes on serving reads, halts when it is asked to write, and catches up
  by itself once there is room.
topology: {protocol: chunk, nodes: 3}
steps:
  - write: {node: c1, path: f, text: before}
  - converge
  - disk: {node: n1, state: full}
  - kill: n2
  - kill: n3
  - expect: {path: f, text: before}
  - start: n2
  - start: n3
  - converge
  - write: {node: c1, path: g, text: while it is full}
  - expect: {node: n1, problem: No space left, within: 10s}
  - disk: {node: n1, state: ok}
  - converge
  - kill: n2
  - kill: n3
  - expect: {path: g, text: while it is full}

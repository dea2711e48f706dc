name: failover
description: >
  Each server is killed in turn while it may be the primary. Every record is still added exactly once.
topology:
  protocol: chunk
  nodes: 3
  options: {lease: 500ms, reads: linearizable}
steps:
  - append: {node: c1, path: log, text: "1"}
  - kill: n1
  - append: {node: c2, path: log, text: "2"}
  - start: n1
  - converge
  - append: {node: c1, path: log, text: "3"}
  - kill: n2
  - append: {node: c2, path: log, text: "4"}
  - start: n2
  - converge
  - append: {node: c1, path: log, text: "5"}
  - kill: n3
  - append: {node: c2, path: log, text: "6"}
  - expect: {path: log, text: "123456"}

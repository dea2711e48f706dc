name: cut-off-primary
description: >
  If n1 is the primary, it applies a record that it cannot forward, and dies. Nobody may have been
  told of that record, neither its writer nor a reader, since the other replicas go on without it.
topology:
  protocol: chunk
  nodes: 3
  options: {reads: linearizable}
steps:
  - append: {node: c1, path: log, text: "1"}
  - cut: {from: n1, to: [n2, n3]}
  - append: {node: c1, path: log, text: "2", wait: false}
  - sleep: 200ms
  - read: {node: c2, path: log, wait: false}
  - sleep: 200ms
  - kill: c1
  - kill: n1
  - reset: {from: n1}
  - append: {node: c2, path: log, text: "3"}
  - read: {node: c2, path: log}

name: deposed-primary
description: >
  The master loses n1 and fences the other replicas, and then hears no more from them. If n1 was the
  primary, they must refuse what it forwards, since the master is about to seal what they had.
topology:
  protocol: chunk
  nodes: 3
steps:
  - append: {node: c1, path: log, text: "1"}
  - cut: {between: [master, n1]}
  - reset: {between: [master, n1]}
  - sleep: 200ms
  - cut: {from: [n2, n3], to: master}
  - append: {node: c1, path: log, text: "2", wait: false}
  - sleep: 2500ms
  - heal
  - converge
  - expect: {path: log, text: "12"}

name: lease-outlives-master
description: >
  The master restarts where it can reach no server, while c1 goes on writing under a lease. It must
  not delete the file before that lease has run out, or c1's next record would be lost.
topology:
  protocol: chunk
  nodes: 3
  options: {lease: 6s, timeout: 20s}
steps:
  - append: {node: c1, path: log, text: first}
  - partition: [[master, c2], [c1, n1, n2, n3]]
  - kill: master
  - start: master
  - delete: {node: c2, path: log}
  - append: {node: c1, path: log, text: second, wait: false}
  - sleep: 100ms
  - heal
  - converge
  - expect: {path: log, text: second}

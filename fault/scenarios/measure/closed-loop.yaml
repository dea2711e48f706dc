name: closed-loop
description: >
  Four clients each write a new file as soon as their last one has reached the other node. Sweep
  the clients, or the link, to see where throughput stops growing and latency starts to.
topology:
  protocol: folder
  nodes: [a, b]
  link: {latency: 10ms, bandwidth: 100Mbit}
steps:
  - write: {node: a, path: ready, text: the nodes are connected}
  - converge
  - workload: {operations: 100, nodes: a, clients: 4, size: {uniform: [16KiB, 256KiB]}}

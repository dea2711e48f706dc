name: kill-sender
description: The sender is killed while a file is on its way.
topology: {nodes: [a, b], link: {bandwidth: 16Mbit}}
steps:
  - write: {node: a, path: big.bin, size: 3MiB}
  - parallel: [converge, {repeat: {times: 1, steps: [{sleep: 700ms}, {kill: a}]}}]
  - start: a
  - converge

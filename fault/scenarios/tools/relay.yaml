name: relay
description: Changes pass through a middle node, on slow links.
topology: {nodes: [a, b, c], shape: line, link: {latency: 20ms}}
steps:
  - write: {node: a, path: east.txt, text: from a}
  - write: {node: c, path: west.txt, text: from c}
  - converge
  - expect: {files: 2}

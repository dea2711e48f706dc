name: chunk-scrub
description: >
  Each replica is damaged in turn, and no client reads the file meanwhile. It survives only because
  a scrub finds each in time.
topology: {protocol: chunk, nodes: 2, options: {copies: 2, scrub_interval: 50ms}}
steps:
  - write: {node: c1, path: cold, text: never read}
  - converge
  - corrupt: {node: n1, path: cold}
  - sleep: 1s
  - converge
  - corrupt: {node: n2, path: cold}
  - expect: {path: cold, text: never read}

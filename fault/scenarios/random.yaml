name: random
description: >-
  Random file operations under random faults. The seed picks the mix of both, so it is meant to be
  run with many.
topology:
  nodes: [a, b, c]
  link: {latency: 1ms, jitter: 500us}
steps:
  - parallel:
      - workload: {duration: 2s, rate: 60, mix: random}
      - nemesis: {duration: 2s, every: 200ms, faults: random}
  - converge
  - write: {node: a, path: afterwards, text: still replicating}
  - converge
  - expect: {path: afterwards, text: still replicating}

name: renamed-loser-saved-once
description: A loser that a rename carried on is not saved a second time under the new name.
seed: 14491
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [b, c], [c, d], [d, a]]
  link: {latency: 5ms, jitter: 2ms, bandwidth: 10Mbit}
steps:
  - simulate: {lag: 10ms, window: 1}
  - write: {node: b, path: d.txt, text: va79cbe0fe6f37}
  - converge
  - write: {node: a, path: r/d.txt, text: vebbcafa2eb7b6}
  - sleep: 1s
  - write: {node: b, path: r/d.txt, text: v4763eae16337d}
  - sleep: 35396us
  - write: {node: a, path: r/d.txt, text: ve5b2fdb6d75bb}
  - rename: {node: b, from: r/d.txt, to: r/a}
  - delete: {node: c, path: r}
  - sleep: 100ms
  - delete: {node: c, path: r}
  - delete: {node: b, path: r/a}

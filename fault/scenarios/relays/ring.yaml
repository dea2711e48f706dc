name: ring
description: When a ring is cut, changes go round the other way.
topology: ../../../topologies/ring.yaml
steps:
  - cut: {between: [a, b]}
  - write: {node: a, path: news, text: the long way}
  - converge
  - expect: {path: news, text: the long way}
  - cut: {from: d, to: c}
  - write: {node: a, path: news, text: half way}
  - converge
  - expect: {node: [a, e, d], path: news, text: half way}
  - expect: {node: [b, c], path: news, text: the long way}
  - heal
  - converge
  - expect: {path: news, text: half way, conflicts: 0}

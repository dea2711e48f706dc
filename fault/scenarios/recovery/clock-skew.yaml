name: clock-skew
description: An edit replaces what it has seen, however far behind its clock is.
topology: ../../../topologies/pair.yaml
steps:
  - clock: {node: a, offset: 1d}
  - clock: {node: b, offset: -1d}
  - write: {node: a, path: plan.txt, text: from tomorrow}
  - converge
  - write: {node: b, path: plan.txt, text: from yesterday}
  - converge
  - expect: {path: plan.txt, text: from yesterday, conflicts: 0}

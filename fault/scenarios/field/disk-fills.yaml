name: disk-fills
description: >-
  b's disk fills during a transfer. a is intact, b says what is wrong and shows no part of the
  file, and once there is room it completes with no restart (syncthing#1498).
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: before, text: safe}
  - converge
  - disk: {node: b, trap: full, at: 4}
  - write: {node: a, path: big, size: 3MiB}
  - expect: {node: b, problem: No space left, within: 30s}
  - expect: {node: b, path: big, absent: true}
  - expect: {node: a, path: big, size: 3MiB}
  - disk: {node: b, state: ok}
  - expect: {node: b, path: big, size: 3MiB, within: 30s}
  - expect: {path: before, text: safe}
  - expect: {conflicts: 0}

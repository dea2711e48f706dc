name: acknowledged
description: A tombstone stays while a member lacks it, and goes once all have it.
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: old.bin, size: 200KiB}
  - converge
  - stop: c
  - delete: {node: a, path: old.bin}
  - converge
  - gc
  - expect: {node: [a, b], tombstones: 1}
  - start: c
  - converge
  - repeat: {times: 3, steps: [gc, sleep: 50ms]}
  - expect: {tombstones: 0, files: 0, within: 30s}

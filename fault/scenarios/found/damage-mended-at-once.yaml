name: damage-mended-at-once
description: >-
  A node that is out of watches reads a fresh file again whenever it is asked for its status, and so mends
  the chunk as fast as the step damages it. A step that may fail then does nothing.
seed: 1
topology: {nodes: [a, b]}
steps:
  - simulate: {watches: 1, birth_times: false}
  - write: {node: a, path: d/f, text: the content}
  - converge
  - corrupt: {node: a, path: d/f, may_fail: true}

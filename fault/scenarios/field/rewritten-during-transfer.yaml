name: rewritten-during-transfer
description: >-
  A large file is rewritten again and again while it travels. The last version arrives, and no
  torn one is installed, which the reads would show to no-interference (mutagen#171).
topology:
  nodes: [a, b]
  link: {bandwidth: 200Mbit}
steps:
  - repeat:
      times: 8
      steps:
        - write: {node: a, path: disk.img, size: 2MiB}
        - sleep: 60ms
        - read: {node: b, path: disk.img, may_fail: true}
  - append: {node: a, path: disk.img, size: 1MiB}
  - converge
  - expect: {path: disk.img, size: 3MiB, files: 1, conflicts: 0}

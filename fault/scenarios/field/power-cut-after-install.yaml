name: power-cut-after-install
description: >-
  b loses power just after it has installed files. No empty or short file spreads as an edit
  (nextcloud/desktop#10547).
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: docs/old, text: first version}
  - converge
  - write: {node: a, path: docs/old, text: second version}
  - write: {node: a, path: docs/new, text: a new file}
  - write: {node: a, path: docs/big, size: 300KiB}
  - expect: {node: b, path: docs/big, size: 300KiB, within: 30s}
  - power-cut: b
  - start: b
  - converge
  - power-cut: b
  - start: b
  - converge
  - expect: {path: docs/old, text: second version}
  - expect: {path: docs/new, text: a new file}
  - expect: {path: docs/big, size: 300KiB}
  - expect: {conflicts: 0}

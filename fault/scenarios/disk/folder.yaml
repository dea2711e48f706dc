# replibed crash-sweep fault/scenarios/disk/folder.yaml
name: disk-folder
description: Each way in which a node changes its folder, and records a change of its user.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: docs/plan, text: draft}
  - write: {node: a, path: docs/big, size: 150KiB}
  - write: {node: a, path: old, text: soon gone}
  - symlink: {node: a, path: latest, target: docs/plan}
  - converge
  - write: {node: a, path: docs/plan, text: final}
  - rename: {node: a, from: docs/big, to: archive/big}
  - chmod: {node: a, path: docs, mode: 750}
  - delete: {node: a, path: old}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: docs/plan, text: from a}
  - write: {node: b, path: docs/plan, text: from b}
  - heal
  - converge
  - gc
  - expect: {kept: from a}
  - expect: {kept: from b}

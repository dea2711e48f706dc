name: erasure-changes
description: >
  Grouped chunks are overwritten, extended and deleted. Their neighbours stay protected throughout:
  each time, two servers are wiped before the master has had time to form new groups.
topology:
  protocol: chunk
  nodes: 7
  options: {chunk_size: 16, copies: 1, groups: 1, group_size: 4, parity: 2, lease: 500ms}
steps:
  - write: {node: c1, path: patched, text: "0123456789abcdef0123456789abcdef01234"}
  - write: {node: c1, path: deleted, size: 40}
  - write: {node: c1, path: bystander, size: 96}
  - converge

  - write: {node: c2, path: patched, offset: 14, text: "----"}
  - append: {node: c2, path: patched, text: "56"}
  - wipe: n1
  - wipe: n2
  - start: n1
  - start: n2
  - expect: {path: bystander, size: 96}
  - expect: {path: patched, text: "0123456789abcd----23456789abcdef0123456"}
  - converge

  - delete: {node: c2, path: deleted}
  - gc: master
  - wipe: n3
  - wipe: n4
  - expect: {path: bystander, size: 96}
  - expect: {path: patched, text: "0123456789abcd----23456789abcdef0123456"}

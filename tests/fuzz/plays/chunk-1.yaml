description: A parity group, a read that decodes, and a rebuild.
topology:
  protocol: chunk
  nodes: 3
  options: {chunk_size: 8, copies: 1, groups: 1, group_size: 2, parity: 1, clients: 1, lease: 200ms, group_after: 10ms}
steps:
  - write: {node: c1, path: f, text: thirteen more}
  - converge
  - wipe: n1
  - read: {node: c1, path: f}
  - start: n1
  - converge
  - write: {node: c1, path: f, offset: 1, text: x}

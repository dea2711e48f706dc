description: Writes, records, reads, a repair and a deletion.
topology:
  protocol: chunk
  nodes: 3
  options: {chunk_size: 8, copies: 2, clients: 1, reads: linearizable, lease: 200ms, repair_after: 100ms}
steps:
  - write: {node: c1, path: f, text: ten bytes.}
  - append: {node: c1, path: f, text: one}
  - read: {node: c1, path: f}
  - kill: n1
  - write: {node: c1, path: f, offset: 2, text: two}
  - kill: master
  - start: master
  - read: {node: c1, path: f}
  - delete: {node: c1, path: f}

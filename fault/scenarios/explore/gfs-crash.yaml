# A server or the master crashes at any point of a write and a read. Two replicas keep it short.
name: gfs-crash
topology: {protocol: chunk, nodes: 2, options: {copies: 2, reads: linearizable}}
steps:
  - write: {node: c1, path: f, text: "00"}
  - converge
  - read: {node: c1, path: f}
  - read: {node: c2, path: f}
explore:
  clients: {c1: patch, c2: read}
  actions: [crash]
  calls: 2
  faults: 1
  reach: [replicas-differ, calls-overlap]

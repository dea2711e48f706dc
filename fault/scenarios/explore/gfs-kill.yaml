# A server or the master dies at any point of a write and a read, and stays down.
name: gfs-kill
topology: {protocol: chunk, nodes: 3, options: {copies: 3, reads: linearizable}}
steps:
  - write: {node: c1, path: f, text: "00"}
  - converge
  - read: {node: c1, path: f}
  - read: {node: c2, path: f}
explore:
  clients: {c1: patch, c2: read}
  actions: [kill]
  calls: 2
  faults: 1
  reach: [replicas-differ, calls-overlap]

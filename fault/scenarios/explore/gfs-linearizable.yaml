# Replicas still differ for a time, but with `reads: linearizable` no client can tell.
name: gfs-linearizable
topology: {protocol: chunk, nodes: 3, options: {copies: 3, reads: linearizable}}
steps:
  - write: {node: c1, path: f, text: "00"}
  - converge
  - read: {node: c1, path: f}
  - read: {node: c2, path: f}
explore:
  actions: [patch, read]
  calls: 3
  reach: [replicas-differ, calls-overlap]
  avoid: [call-fails]

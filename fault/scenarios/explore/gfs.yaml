# The search of the GFS paper: 2 clients, 3 chunkservers and 3 replicas. Every call succeeds and the
# replicas end up equal, but they differ for a time, and a read can be stale.
name: gfs
topology: {protocol: chunk, nodes: 3, options: {copies: 3, reads: nearest}}
steps:
  - write: {node: c1, path: f, text: "00"}
  - converge
  - read: {node: c1, path: f}
  - read: {node: c2, path: f}
explore:
  actions: [write, read]
  calls: 2
  reach: [replicas-differ, calls-overlap]
  avoid: [call-fails]
  expect_fail: [linearizable]

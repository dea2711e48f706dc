# The same for writes in place. While one is on its way from the primary to the secondaries, a client
# reads the new bytes from one replica, and then the old ones from another.
name: gfs-in-place
topology: {protocol: chunk, nodes: 3, options: {copies: 3, reads: fastest}}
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
  expect_fail: [linearizable]

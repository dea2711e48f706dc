# Section 6.2 of the DFS-R paper. m1 makes c/b/a, and m2 makes a/b/c. Each then refuses the other's
# place for b, and gives its own a newer clock. A fair schedule would end this by sending a or c.
name: priority-inversion-diverges
topology:
  nodes: [m1, m2]
  options: {sync: manual, cycles: priority-inversion}
expect_fail: [no-livelock]
steps:
  - read-journal # so that the directories are recorded in this order, and not as a scan lists them
  - mkdir: {node: m1, path: a}
  - mkdir: {node: m1, path: b}
  - mkdir: {node: m1, path: c}
  - converge
  - rename: {node: m1, from: a, to: b/a}
  - read-journal: m1
  - rename: {node: m1, from: b, to: c/b}
  - rename: {node: m2, from: c, to: b/c}
  - read-journal: m2
  - rename: {node: m2, from: b, to: a/b}
  - repeat:
      times: 3
      steps:
        - sync: {from: m2, to: m1, only: a/b}
        - sync: {from: m1, to: m2, only: c/b}

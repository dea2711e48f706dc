# Figure 9 of the DFS-R paper. Six machines hold the six orders of three directories. After six
# syncs they have swapped roles (m1 with m4, m2 with m6, m3 with m5), and after twelve they are back.
name: parental-demotion-diverges
topology:
  nodes: [m1, m2, m3, m4, m5, m6]
  options: {sync: manual, cycles: parental-demotion}
expect_fail: [no-livelock]
steps:
  - read-journal # so that the directories are recorded in this order, and not as a scan lists them
  - mkdir: {node: m1, path: a}
  - mkdir: {node: m1, path: b}
  - mkdir: {node: m1, path: c}
  - converge

  - rename: {node: m1, from: b, to: a/b}
  - rename: {node: m2, from: a, to: c/a}
  - rename: {node: m3, from: a, to: c/a}
  - rename: {node: m4, from: c, to: a/c}
  - rename: {node: m5, from: a, to: b/a}
  - rename: {node: m6, from: a, to: b/a}
  # The second moves get the later clocks.
  - read-journal
  - rename: {node: m1, from: c, to: a/b/c}
  - rename: {node: m2, from: c, to: b/c}
  - rename: {node: m3, from: b, to: c/a/b}
  - rename: {node: m4, from: b, to: a/c/b}
  - rename: {node: m5, from: b, to: c/b}
  - rename: {node: m6, from: c, to: b/a/c}

  - repeat:
      times: 3
      steps:
        - sync: {from: m5, to: m1, only: c/b}
        - sync: {from: m2, to: m4, only: b/c}
        - sync: {from: m1, to: m2, only: a/c}
        - sync: {from: m4, to: m5, only: a/b}
        - sync: {from: m2, to: m3, only: b/a}
        - sync: {from: m5, to: m6, only: c/a}

        - sync: {from: m3, to: m4, only: c/b}
        - sync: {from: m6, to: m1, only: b/c}
        - sync: {from: m4, to: m6, only: a/c}
        - sync: {from: m1, to: m3, only: a/b}
        - sync: {from: m6, to: m5, only: b/a}
        - sync: {from: m3, to: m2, only: c/a}

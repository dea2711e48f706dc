# Found by `replibed explore` on explore/broken-joins.yaml. DFS-R shipped priority inversion with
# parents sent first. That is not enough if every join breaks after its first record.
name: ordered-inversion-diverges
topology:
  nodes: [m1, m2]
  options: {sync: manual, cycles: ordered-inversion}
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
  - rename: {node: m2, from: b, to: a/b}
  - read-journal: m2
  - rename: {node: m2, from: c, to: a/b/c}
  - repeat:
      times: 3
      steps:
        - sync: {from: m1, to: m2, records: 1}
        - sync: {from: m2, to: m1, records: 1}

# Parental demotion also loops on three machines, given four directories. Each sync sends one
# directory, and most close a cycle, so that the receiver makes a new version of another.
name: parental-demotion-diverges-on-three
topology:
  nodes: [m1, m2, m3]
  options: {sync: manual, cycles: parental-demotion}
expect_fail: [no-livelock]
steps:
  # Each change is noticed before the next, so that its clock is the same in every run.
  - mkdir: {node: m1, path: a}
  - read-journal
  - mkdir: {node: m1, path: b}
  - read-journal
  - mkdir: {node: m1, path: c}
  - read-journal
  - mkdir: {node: m1, path: d}
  - converge

  - rename: {node: m1, from: a, to: c/a}
  - rename: {node: m2, from: c, to: a/c}
  - rename: {node: m3, from: a, to: b/a}
  - read-journal
  - rename: {node: m1, from: b, to: c/a/b}
  - rename: {node: m2, from: b, to: a/c/b}
  - rename: {node: m3, from: b, to: d/b}
  - read-journal
  - rename: {node: m1, from: c, to: d/c}
  - rename: {node: m2, from: d, to: a/d}
  - rename: {node: m3, from: d, to: c/d}

  - sync: {from: m2, to: m1, only: a/c/b}
  - sync: {from: m3, to: m1, only: c/d/b/a}
  - sync: {from: m2, to: m3, only: a/c}
  - sync: {from: m1, to: m2, only: d/c}
  - sync: {from: m3, to: m2, only: a/c/d}
  - sync: {from: m1, to: m3, only: d/c}
  - sync: {from: m2, to: m3, only: a/c}

  - repeat:
      times: 2
      steps:
        - sync: {from: m1, to: m2, only: d/c/b/a}
        - sync: {from: m2, to: m1, only: b/a/c}
        - sync: {from: m2, to: m1, only: b/a/c/d}
        - sync: {from: m1, to: m2, only: c/d/a}
        - sync: {from: m3, to: m1, only: a/d}
        - sync: {from: m1, to: m2, only: c/a}
        - sync: {from: m2, to: m1, only: b/d}
        - sync: {from: m3, to: m1, only: a/d/b}
        - sync: {from: m2, to: m3, only: b/d}
        - sync: {from: m1, to: m3, only: c/d}
        - sync: {from: m2, to: m3, only: b/d/c}
        - sync: {from: m1, to: m3, only: c/a}
        - sync: {from: m3, to: m2, only: c/a/d}
        - sync: {from: m2, to: m1, only: b/a}
        - sync: {from: m3, to: m1, only: c/a/b}
        - sync: {from: m2, to: m3, only: b/a}
        - sync: {from: m1, to: m3, only: c/d/a}
        - sync: {from: m2, to: m1, only: b/a/d}
        - sync: {from: m1, to: m3, only: c/a}
        - sync: {from: m2, to: m1, only: b/a/d/c}
        - sync: {from: m1, to: m2, only: d/c/a}
        - sync: {from: m1, to: m2, only: d/c/a/b}
        - sync: {from: m2, to: m1, only: a/b/c}
        - sync: {from: m3, to: m2, only: c/b}
        - sync: {from: m1, to: m2, only: d/b}
        - sync: {from: m2, to: m1, only: a/c}
        - sync: {from: m3, to: m2, only: c/b/d}
        - sync: {from: m1, to: m3, only: d/b}
        - sync: {from: m2, to: m3, only: a/b}
        - sync: {from: m1, to: m3, only: d/b/a}
        - sync: {from: m1, to: m3, only: d/b/a/c}
        - sync: {from: m3, to: m1, only: a/c/b}
        - sync: {from: m1, to: m2, only: d/c}
        - sync: {from: m3, to: m2, only: a/c/d}
        - sync: {from: m1, to: m3, only: d/c}
        - sync: {from: m2, to: m3, only: a/b/c}
        - sync: {from: m1, to: m2, only: d/c/b}
        - sync: {from: m2, to: m3, only: a/c}

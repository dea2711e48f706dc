# The trace of section 8.6 of the DFS-R paper, which broke DFS-R: a file leaves the folder and comes
# back before its node has looked, while another node edits it. The paper's syncs go both ways.
name: out-and-back
topology:
  nodes: [m1, m2]
  options: {sync: manual}
steps:
  # A paused node does not read its journal. So, for all that m2 sees, p is made outside.
  - pause: m2
  - write: {node: m2, path: p, text: created}
  - move-out: {node: m2, path: p, name: p}
  - resume: m2
  - read-journal: m2

  - move-in: {node: m2, name: p, path: p}
  - read-journal: m2
  - sync: {from: m2, to: m1}
  - sync: {from: m1, to: m2}
  - pause: m2
  - move-out: {node: m2, path: p, name: p}
  - move-in: {node: m2, name: p, path: p}
  - resume: m2
  - read-journal: m2
  - write: {node: m1, path: p, text: updated}
  - sync: {from: m1, to: m2}
  - sync: {from: m2, to: m1}
  - expect: {path: p, text: updated, files: 1, conflicts: 0}

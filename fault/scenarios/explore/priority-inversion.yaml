# The search of section 6.2 of the DFS-R paper, on the real core. It finds two nodes that send one
# directory back and forth for ever, and exits with 1:
#
#   replibed explore fault/scenarios/explore/priority-inversion.yaml --depth 6
name: priority-inversion
topology:
  nodes: [m1, m2]
  options: {sync: manual, cycles: priority-inversion}
steps:
  - mkdir: {node: m1, path: a}
  - mkdir: {node: m1, path: b}
  - mkdir: {node: m1, path: c}
  - converge
explore:
  actions: [move, sync, sync-path]

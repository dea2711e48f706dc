# Concurrent moves, under joins that may break after any record. Try it on each cycle policy:
#
#   replibed explore fault/scenarios/explore/broken-joins.yaml --depth 6 --set options.cycles=grounding
name: broken-joins
topology:
  nodes: [m1, m2]
  options: {sync: manual}
steps:
  - mkdir: {node: m1, path: a}
  - mkdir: {node: m1, path: b}
  - mkdir: {node: m1, path: c}
  - converge
explore:
  actions: [move, sync, broken-sync]

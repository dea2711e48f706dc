# Tombstones are collected at any moment, in a line, where the ends hear of each other second hand.
name: collection
topology:
  nodes: [m1, m2, m3]
  shape: line
  options: {sync: manual}
steps:
  - write: {node: m1, path: p/f, text: original}
  - converge
explore:
  actions: [create, update, delete, sync, broken-sync, gc]
  changes: 2

# Three nodes move four directories about, and sync in whole and in part. Three directories are too
# few: parental demotion passes with those.
#
#   replibed explore fault/scenarios/explore/directories.yaml --time 10m
name: directories
topology:
  nodes: [m1, m2, m3]
  options: {sync: manual}
steps:
  - mkdir: {node: m1, path: a}
  - mkdir: {node: m1, path: b}
  - mkdir: {node: m1, path: c}
  - mkdir: {node: m1, path: d}
  - converge
explore:
  actions: [move, sync, sync-path, broken-sync]

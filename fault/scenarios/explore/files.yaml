# Every kind of conflict between two nodes: edits, deletes, renames and clashes of names.
name: files
topology:
  nodes: [m1, m2]
  options: {sync: manual}
steps:
  - write: {node: m1, path: p/f, text: original}
  - converge
explore:
  directories: [p, q]
  files: [f, g]
  nesting: 2
  actions: [create, mkdir, update, rename, delete, sync, sync-path, broken-sync]

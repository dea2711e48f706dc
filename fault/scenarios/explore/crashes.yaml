# A node dies between steps, or after any one of the commits, file changes and messages of a sync.
name: crashes
topology:
  nodes: [m1, m2]
  options: {sync: manual}
steps:
  - write: {node: m1, path: p/f, text: original}
  - converge
explore:
  actions: [create, update, rename, delete, sync, crash, crash-in-sync]
  crash_points: 24

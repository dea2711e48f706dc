# The vocabulary of section 8.1 of the DFS-R paper. A node reads its journal at any later time, or
# only after a sync, and files leave the folder and come back. Inodes are reused at once, and with
# no birth times nothing tells the old file from the new.
name: journal
topology:
  nodes: [m1, m2]
  options: {sync: manual}
steps:
  - write: {node: m1, path: p/f, text: original}
  - converge
explore:
  simulate: {birth_times: false}
  actions: [create, mkdir, update, rename, delete, move-out, move-in, read-journal, sync]

# replibed crash-sweep fault/scenarios/disk/first-start.yaml --node b
name: disk-first-start
description: A node makes its database, claims its folder, and fetches what the other has.
topology: {nodes: [a, b]}
steps:
  - wipe: b
  - write: {node: a, path: file, text: was here first}
  - start: b
  - converge
  - expect: {node: b, path: file, text: was here first}

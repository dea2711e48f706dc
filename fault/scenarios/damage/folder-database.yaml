name: folder-database
description: >
  A node's database is damaged. The node says so and tells its peer nothing. With a new database it
  keeps the edit that only its folder had, and catches up.
topology: {protocol: folder, nodes: [a, b]}
steps:
  - write: {node: a, path: shared, size: 300KiB}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: own, text: only on a}
  - write: {node: b, path: missed, text: only on b}
  - converge
  - kill: a
  - corrupt: {node: a, database: true}
  - reset # or what a sent while it was sound, and the partition held up, may still arrive
  - heal
  - start: a
  - expect: {node: a, halted: true, problem: the database is damaged}
  - expect: {node: b, path: own, absent: true}
  - wipe: {node: a, only: db} # as replibed-node --rebuild does
  - start: a
  - converge
  - expect: {files: 3, conflicts: 0}
  - expect: {path: own, text: only on a}

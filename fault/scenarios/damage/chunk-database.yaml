name: chunk-database
description: >
  A chunkserver with a damaged database starts anew, and is refilled. The master has the only copy
  of the namespace, so it needs a backup.
topology: {protocol: chunk, nodes: 3}
steps:
  - write: {node: c1, path: f, text: kept}
  - converge
  - snapshot: master
  - kill: n1
  - kill: master
  - corrupt: {node: n1, database: true}
  - corrupt: {node: master, database: true}
  - start: n1
  - start: master
  - expect: {node: [n1, master], halted: true, problem: the database is damaged}
  - wipe: n1
  - restore: master
  - start: n1
  - start: master
  - converge
  - expect: {path: f, text: kept}

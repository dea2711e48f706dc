name: deleted-under-lease
description: >
  c1 has cached a lease, and does not hear that the file is deleted. Its next record must not go to
  the deleted file.
topology:
  protocol: chunk
  nodes: 3
steps:
  - append: {node: c1, path: log, text: first}
  - cut: {between: [master, c1]}
  - delete: {node: c2, path: log}
  - append: {node: c1, path: log, text: second, wait: false}
  - sleep: 200ms
  - heal
  - converge
  - expect: {path: log, text: second}

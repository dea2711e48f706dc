name: folder-same-content
description: >
  A stored chunk is damaged, and the same content is added again (seafile#2201). The new file must
  not rest on the damaged chunk: a node that has nothing gets both files whole.
topology: {protocol: folder, nodes: [a, b]}
steps:
  - stop: b
  - write: {node: a, path: first, text: the same content}
  - converge
  - corrupt: {node: a, path: first}
  - write: {node: a, path: second, text: the same content}
  - start: b
  - converge
  - expect: {node: b, path: first, text: the same content}
  - expect: {node: b, path: second, text: the same content}

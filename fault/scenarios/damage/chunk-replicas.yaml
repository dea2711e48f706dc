name: chunk-replicas
description: >
  Two of three replicas are damaged, and the same content is added again (seafile#2201). No read
  sees the damage, and neither does the copy that replaces a replica.
topology: {protocol: chunk, nodes: 3, options: {reads: fastest}}
steps:
  - write: {node: c1, path: first, text: the same content}
  - converge
  - gc # so that gc-safe sees it protected, and must not blame the collector for the damage
  - corrupt: {node: n1, path: first}
  - corrupt: {node: n2, path: first}
  - gc: n3
  - write: {node: c1, path: second, text: the same content}
  - expect: {path: first, text: the same content}
  - converge
  - kill: n3
  - expect: {path: first, text: the same content}
  - expect: {path: second, text: the same content}

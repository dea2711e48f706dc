name: chunk-created-twice
description: >
  A client makes a file, and the reply is lost. The file is replaced, and its tombstone is collected.
  When the client asked again, the file was made a second time.
seed: 11649
topology:
  protocol: chunk
  nodes: {n1: {}, n2: {}, n4: {}, master: {role: master}, c1: {role: client}, c2: {role: client}}
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, reads: linearizable, timeout: 5s, tombstone_ttl: 2s}
steps:
  - write: {node: c2, path: keys/1, text: text 1, wait: false}
  - cut: {from: n2, to: [n1, c2]}
  - sleep: 2s
  - write: {node: c1, path: keys/1, text: text 17, offset: 11, wait: false}
  - sleep: 37058794ns
  - cut: {from: master, to: [n2, c1]}
  - read: {node: c2, path: keys/1, wait: false}
  - reset: {from: master, to: [n2, c1]}
  - sleep: 2055835481ns
  - delete: {node: c2, path: keys/1, wait: false}
  - heal
  - sleep: 148529836ns
  - read: {node: c2, path: keys/1, wait: false}

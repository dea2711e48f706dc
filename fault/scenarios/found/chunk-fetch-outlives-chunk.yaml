name: chunk-fetch-outlives-chunk
description: >
  A chunk is erased while a server fetches it. The master gave that room to another, and both came.
seed: 10970
topology:
  protocol: chunk
  nodes: 5
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, capacity: 192, copies: 2, groups: 1, group_size: 2, parity: 1,
            group_after: 100ms, timeout: 2s, tombstone_ttl: 1s}
steps:
  - write: {node: c1, path: keys/5, text: text 2, offset: 30, wait: false}
  - sleep: 1s
  - write: {node: c2, path: keys/3, text: text 5, wait: false}
  - append: {node: c1, path: keys/6, text: text 8, wait: false}
  - write: {node: c1, path: keys/1, size: 17, seed: 1333704525725239, offset: 83, wait: false}
  - sleep: 158905us
  - write: {node: c1, path: keys/3, text: text 12, wait: false}
  - write: {node: c2, path: keys/3, text: text 13, offset: 26, wait: false}
  - converge
  - write: {node: c2, path: keys/3, text: text 18, offset: 71, wait: false}
  - write: {node: c1, path: keys/6, size: 35, seed: 4026783551311978, offset: 14, wait: false}
  - append: {node: c2, path: keys/1, text: text 20, wait: false}
  - sleep: 15966us
  - cut: {from: n3, to: n2}
  - write: {node: c1, path: keys/1, text: text 23, offset: 39, wait: false}
  - sleep: 100ms
  - write: {node: c2, path: keys/2, text: text 25, wait: false}
  - sleep: 100ms
  - heal: {between: [n3, n2]}
  - sleep: 22248us
  - gc: n2

name: collected-downstream-only
description: A node upstream never hears of a delete, and keeps the version that was collected below it.
seed: 988
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [a, d], [b, a], [b, c], [c, d]]
  link: {latency: 5ms, jitter: 2ms}
  options: {tombstone_ttl: 300ms, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {lag: 100ms}
  - write: {node: b, path: r/a, text: v338d98f9f042e}
  - sleep: 704944us
  - snapshot: a
  - sleep: 509110us
  - delete: {node: b, path: r}
  - sleep: 76861us
  - write: {node: b, path: b, text: vee9733619d99b}
  - sleep: 43728us
  - reset: {between: [b, c]}
  - sleep: 521643us
  - pause: c
  - converge
  - restore: a
  - start: a
  - sleep: 1s
  - snapshot: d
  - restore: d
  - start: d
  - sleep: 1s
  - rename: {node: a, from: b, to: a}
  - sleep: 1s
  - partition: [[b], [a, c, d]]
  - sleep: 1s
  - resume: c
  - reset: {between: [b, a]}
  - sleep: 1s
  - partition: [[a, b, c, d]]
  - converge
  - sleep: 11348us
  - mkdir: {node: b, path: q}
  - rename: {node: c, from: a, to: c.txt}
  - sleep: 10ms
  - append: {node: a, path: a, text: v8eaa44e59f12a}
  - sleep: 69729us
  - write: {node: b, path: a, text: ve8d39322a3e42}
  - sleep: 10703us
  - rename: {node: a, from: a, to: b}
  - sleep: 11449us
  - delete: {node: c, path: c.txt}
  - sleep: 100ms
  - rename: {node: a, from: b, to: r/a}
  - write: {node: a, path: r/a.tmp, text: v358ad36cae22f}
  - rename: {node: a, from: r/a.tmp, to: r/a}
  - stop: b
  - sleep: 100ms

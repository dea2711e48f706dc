name: tombstone-with-young-loser
description: A tombstone stays until the loser that it carries has had its time too.
seed: 53
topology:
  nodes: [a, b, c]
  edges: [[a, b], [b, a], [b, c]]
  options: {tombstone_ttl: 300ms, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - write: {node: b, path: q/q/b.tmp, text: v606d013e887ad}
  - rename: {node: b, from: q/q/b.tmp, to: q/q/b}
  - rename: {node: b, from: q/q/b, to: c.txt}
  - converge
  - write: {node: b, path: c.txt, text: text 9}
  - rename: {node: b, from: c.txt, to: q/p/b}
  - append: {node: a, path: c.txt, text: text 12}
  - converge
  - append: {node: b, path: q/p/b, text: v2b812fc9684ae}
  - delete: {node: a, path: q}
  - rename: {node: b, from: q, to: r}
  - clock: {node: b, offset: -695386ms}
  - converge
  - move-out: {node: b, path: r/p, name: p}
  - converge

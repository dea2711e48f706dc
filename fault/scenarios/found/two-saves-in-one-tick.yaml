name: two-saves-in-one-tick
description: A second save gets the first one's inode, size and times, and must still be read.
seed: 6851
topology:
  nodes: [a, b]
  shape: mesh
  options: {tombstone_ttl: 1h, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {birth_times: false}
  - write: {node: b, path: a, text: v284d07916270b}
  - write: {node: b, path: a.tmp, text: va0ac690ba6fd5}
  - rename: {node: b, from: a.tmp, to: a}
  - write: {node: b, path: a.tmp, text: va24188a8ac719}
  - rename: {node: b, from: a.tmp, to: a}

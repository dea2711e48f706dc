name: partition-and-kill
description: Both sides of a partition edit one file, and a node is killed before it heals.
topology: ../../topologies/five.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a, b], [c, d, e]]
  - write: {node: a, path: plan.txt, text: from a}
  - write: {node: c, path: plan.txt, text: from c}
  - write: {node: c, path: data.bin, size: 1MiB}
  - kill: e
  - write: {node: d, path: late.txt, text: while e was down}
  - converge
  - expect: {node: [a, b], path: data.bin, absent: true}
  - expect: {node: e, path: late.txt, absent: true}
  - heal
  - start: e
  - converge
  - expect: {kept: from a}
  - expect: {kept: from c}
  - expect: {path: data.bin, size: 1MiB}
  - expect: {path: late.txt, text: while e was down}

name: loser-on-two-nodes
description: >-
  Two nodes hold the same losing version, and meet the winner separately. No node ends with two
  copies of it (syncthing#2619).
topology: ../../../topologies/triangle.yaml
steps:
  - write: {node: a, path: plan.txt, text: draft}
  - converge
  - partition: [[a], [b, c]]
  - write: {node: b, path: plan.txt, text: from b}
  - converge
  - sleep: 20ms
  - write: {node: a, path: plan.txt, text: from a}
  - converge
  - partition: [[a, b], [c]]
  - converge
  - partition: [[a, c], [b]]
  - converge
  - heal
  - converge
  - expect: {kept: from a, files: 1, conflicts: 1}
  - expect: {kept: from b}

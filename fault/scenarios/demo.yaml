name: demo
description: >-
  Replicates a tree of files over five nodes on delayed links, through a partition, conflicting
  edits and a kill -9.
topology: ../../topologies/wide-area.yaml
steps:
  - import: {node: london, from: ../../topologies, path: topologies}
  - import: {node: london, from: conflicts, path: scenarios/conflicts}
  - import: {node: paris, from: chunk, path: scenarios/chunk}
  - import: {node: boston, from: field, path: scenarios/field}
  - import: {node: sydney, from: tools, path: scenarios/tools}
  - write: {node: london, path: plan.txt, text: draft}
  - converge
  - expect: {path: topologies/ring.yaml}
  - expect: {path: topologies/cache/two-level.yaml}

  - partition: [[london, paris], [boston, denver, sydney]]
  - write: {node: paris, path: plan.txt, text: from Paris}
  - write: {node: boston, path: plan.txt, text: from Boston}
  - rename: {node: london, from: topologies/ring.yaml, to: topologies/circle.yaml}
  - write: {node: sydney, path: topologies/ring.yaml, text: edited in Sydney}
  - delete: {node: london, path: topologies/cache}
  - write: {node: denver, path: topologies/cache/new.yaml, text: added in Denver}
  - write: {node: boston, path: video.bin, size: 8MiB}
  - sleep: 200ms
  - kill: denver
  - converge

  - heal
  - start: denver
  - converge
  - expect: {kept: from Paris, conflicts: 1}
  - expect: {kept: from Boston}
  - expect: {path: topologies/circle.yaml, text: edited in Sydney}
  - expect: {path: topologies/cache/new.yaml, text: added in Denver}
  - expect: {path: topologies/cache/two-level.yaml, absent: true}
  - expect: {path: video.bin, size: 8MiB}

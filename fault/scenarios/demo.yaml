name: demo
description: >-
  Replicates the system's Linux headers over five nodes on delayed links, through a partition,
  conflicting edits and a kill -9.
topology: ../../topologies/wide-area.yaml
steps:
  - import: {node: london, from: /usr/include/linux, path: include}
  - write: {node: london, path: plan.txt, text: draft}
  - converge
  - expect: {path: include/fs.h}

  - partition: [[london, paris], [boston, denver, sydney]]
  - write: {node: paris, path: plan.txt, text: from Paris}
  - write: {node: boston, path: plan.txt, text: from Boston}
  - rename: {node: london, from: include/fs.h, to: include/files.h}
  - write: {node: sydney, path: include/fs.h, text: edited in Sydney}
  - delete: {node: london, path: include/netfilter}
  - write: {node: denver, path: include/netfilter/new.h, text: added in Denver}
  - write: {node: boston, path: video.bin, size: 8MiB}
  - sleep: 200ms
  - kill: denver
  - converge

  - heal
  - start: denver
  - converge
  - expect: {kept: from Paris, conflicts: 1}
  - expect: {kept: from Boston}
  - expect: {path: include/files.h, text: edited in Sydney}
  - expect: {path: include/netfilter/new.h, text: added in Denver}
  - expect: {path: include/netfilter/nf_tables.h, absent: true}
  - expect: {path: video.bin, size: 8MiB}

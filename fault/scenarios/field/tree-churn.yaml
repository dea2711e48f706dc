name: tree-churn
description: A large tree is deleted and made again, quickly and many times (unison#284).
topology: ../../../topologies/pair.yaml
steps:
  - repeat:
      times: 10
      steps:
        - import: {node: a, from: /usr/include/linux/netfilter, path: tree}
        - sleep: 20ms
        - delete: {node: a, path: tree, may_fail: true}
  - import: {node: a, from: /usr/include/linux/netfilter, path: tree}
  - converge
  - expect: {path: tree/nf_tables.h, conflicts: 0}
  - delete: {node: a, path: tree}
  - converge
  - expect: {path: tree, absent: true, files: 0}

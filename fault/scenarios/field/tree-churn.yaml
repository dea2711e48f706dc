name: tree-churn
description: A large tree is deleted and made again, quickly and many times (unison#284).
topology: ../../../topologies/pair.yaml
steps:
  - repeat:
      times: 10
      steps:
        - import: {node: a, from: ../../../topologies, path: tree}
        - import: {node: a, from: ../chunk, path: tree/chunk}
        - import: {node: a, from: ../found, path: tree/found}
        - import: {node: a, from: ../tools, path: tree/tools}
        - sleep: 20ms
        - delete: {node: a, path: tree, may_fail: true}
  - import: {node: a, from: ../../../topologies, path: tree}
  - import: {node: a, from: ../chunk, path: tree/chunk}
  - import: {node: a, from: ../found, path: tree/found}
  - import: {node: a, from: ../tools, path: tree/tools}
  - converge
  - expect: {path: tree/tools/rename.yaml, conflicts: 0}
  - delete: {node: a, path: tree}
  - converge
  - expect: {path: tree, absent: true, files: 0}

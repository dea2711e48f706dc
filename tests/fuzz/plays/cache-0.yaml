description: The file system's requests, through a write-back cache that restarts.
topology:
  protocol: cache
  nodes: {app: {role: actor}, l1: {policy: arc, capacity: 2, write: back}, disk: {role: storage}}
  buses: [[app, l1], [l1, disk]]
steps:
  - actor:
      node: app
      kind: serial
      script:
        - mkroot: {key: 0, text: /}
        - mkdir: {key: 1, parent: 0, text: bin}
        - mkfile: {key: 2, parent: 1, text: sh}
  - kill: l1
  - start: l1
  - actor:
      node: app
      kind: performer
      script:
        - repeat:
            times: 2
            until: failure
            script: [list: 1, remove: {key: 2, parent: 1}]
  - write: {node: app, path: k, text: v}
  - read: {node: app, path: k}

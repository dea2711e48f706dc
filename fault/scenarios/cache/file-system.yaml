# The paper's small file system, through a cache that is too small for it.
name: file-system
topology:
  protocol: cache
  nodes:
    app: {role: actor}
    l1: {role: cache, capacity: 3, write: back}
    disk: {role: storage}
  buses: [[app, l1], [l1, disk]]
steps:
  - actor:
      node: app
      kind: serial
      script:
        - mkroot: {key: 0, text: /}
        - mkdir: {key: 1, parent: 0, text: bin}
        - mkdir: {key: 2, parent: 0, text: usr}
        - mkfile: {key: 3, parent: 1, text: sh}
        - mkdir: {key: 4, parent: 2, text: bin}
        - mkfile: {key: 5, parent: 4, text: sh}
      expect: {refused: 0}
  - kill: l1
  - start: l1
  - actor:
      node: app
      kind: serial
      script:
        - mkfile: {key: 6, parent: 3, text: below a file}
        - remove: {key: 2, parent: 0} # it is not empty
        - delete: 5 # it is in a directory
      expect: {refused: 3}
  - actor:
      node: app
      kind: performer
      script:
        - repeat:
            times: 5
            until: success
            script:
              - list: 4
              - if:
                  answer: {text: file 5}
                  then: [remove: {key: 5, parent: 4}]
                  else: [remove: {key: 4, parent: 2}]
              - remove: {key: 2, parent: 0}
  - expect: {node: app, path: 2, absent: true}
  - expect: {node: app, path: 3, text: sh}

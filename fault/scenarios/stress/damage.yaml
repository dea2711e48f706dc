# One node's stored chunks keep being damaged, while it is killed now and then.
name: damage
topology: {nodes: 4, link: {latency: 5ms}}
steps:
  - workload: {operations: 10}
  - converge
  - parallel:
      - workload: {operations: 10, rate: 20}
      - nemesis: {duration: 500ms, every: 60ms, faults: [corrupt, kill], nodes: n1}

# Users change files while their nodes keep losing power. `--disk-faults` adds the same faults,
# more thinly, to any other scenario.
name: power-cuts
topology: {nodes: [a, b, c], link: {latency: 5ms, jitter: 2ms}}
steps:
  - repeat:
      times: 3
      steps:
        - parallel:
            - workload: {operations: 14, rate: 30}
            - nemesis: {duration: 500ms, every: 60ms, faults: [power-cut, full, eio, pause, kill]}
        - converge

# Nodes die between any two of their commits and messages, while groups form and retire.
#
#   replibed stress fault/scenarios/stress/chunk-crashes.yaml --seeds 1..1000
name: chunk-crashes
topology:
  protocol: chunk
  nodes: 5
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, copies: 1, groups: 1, group_size: 2, parity: 2, group_after: 50ms,
            reads: linearizable, lease: 500ms, repair_after: 100ms, timeout: 5s, tombstone_ttl: 1s}
steps:
  - parallel:
      - workload: {duration: 6s, clients: 3, think: 100ms, keys: 4, size: {uniform: [1, 40]}}
      - repeat:
          times: 4
          steps:
            - simulate: {node: [master], crash_after: 23}
            - simulate: {node: [n1, n2], crash_after: 7}
            - simulate: {node: [c1], crash_after: 9}
            - sleep: 700ms
            - simulate: {node: [n3, n4], crash_after: 12}
            - gc
            - sleep: 700ms

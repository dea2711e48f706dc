# Each chunk joins two groups of 2+1, so that one can be rebuilt through another.
#
#   replibed stress fault/scenarios/stress/chunk-two-groups.yaml --seeds 1..1000
name: chunk-two-groups
topology:
  protocol: chunk
  nodes: 6
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, copies: 1, groups: 2, group_size: 2, parity: 1, group_after: 100ms,
            reads: linearizable, timeout: 5s, tombstone_ttl: 2s}
steps: []

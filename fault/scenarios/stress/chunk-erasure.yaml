# One copy in groups of 3+2, which form and retire all the time. A chunk has several pieces.
#
#   replibed stress fault/scenarios/stress/chunk-erasure.yaml --seeds 1..1000
name: chunk-erasure
topology:
  protocol: chunk
  nodes: 6
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 10KiB, copies: 1, groups: 1, group_size: 3, parity: 2, group_after: 100ms,
            reads: fastest, timeout: 5s, tombstone_ttl: 2s}
steps: []

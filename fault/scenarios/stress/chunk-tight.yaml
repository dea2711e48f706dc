# Servers with room for six chunks each, which are often full.
#
#   replibed stress fault/scenarios/stress/chunk-tight.yaml --seeds 1..1000
name: chunk-tight
topology:
  protocol: chunk
  nodes: 5
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, capacity: 192, copies: 2, groups: 1, group_size: 2, parity: 1,
            group_after: 100ms, timeout: 2s, tombstone_ttl: 1s}
steps: []

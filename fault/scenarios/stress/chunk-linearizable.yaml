# No read may be stale, whatever the faults.
#
#   replibed stress fault/scenarios/stress/chunk-linearizable.yaml --seeds 1..1000
name: chunk-linearizable
topology:
  protocol: chunk
  nodes: 4
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, reads: linearizable, clients: 3, timeout: 5s, tombstone_ttl: 2s}
steps: []

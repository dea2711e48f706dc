# Three copies and relaxed reads. Chunks are tiny, so that calls cross them and collide.
#
#   replibed stress fault/scenarios/stress/chunk-copies.yaml --seeds 1..1000
name: chunk-copies
topology:
  protocol: chunk
  nodes: 5
  link: {latency: 10ms, jitter: 5ms}
  options: {chunk_size: 32, timeout: 5s, tombstone_ttl: 2s}
steps: []

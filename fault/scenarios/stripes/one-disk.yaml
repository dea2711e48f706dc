# One disk under Poisson arrivals is an M/M/1 queue, whose mean response is 2ms / (1 - load).
# Successive responses are alike, the more so under load, so these durations are what it takes for
# chance to move each mean by only about 3%.
name: one-disk
topology:
  protocol: chunk
  nodes: 1
  options: {copies: 1, clients: 1, chunk_size: 512, service: exponential, service_time: 2ms}
steps:
  - stripes:
      {node: c1, utilisations: [0.3, 0.7], duration: [25s, 80s], warm_up: 500ms, tolerance: 10%}

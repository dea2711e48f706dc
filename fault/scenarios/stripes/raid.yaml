# Full stripes over four disks, at rising load. The building block serves one stripe at a time, so
# it matches only while requests seldom meet, and it is unstable from a load of 48%.
name: raid
topology:
  protocol: chunk
  nodes: 4
  options:
    {copies: 1, clients: 1, chunk_size: 512, layout: striped,
     service: exponential, service_time: 4ms}
steps:
  - stripes:
      node: c1
      sizes: 4
      utilisations: [0.05, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7]
      duration: [20s, 12s, 12s, 12s, 12s, 12s, 20s]
      warm_up: 500ms

# Changes go round one way, through every node in between.
name: ring
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [b, c], [c, d], [d, a]]
  link: {latency: 5ms, jitter: 2ms, bandwidth: 10Mbit}
steps: []

# Some nodes never hear from others, so tombstones go by their age.
name: one-way
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [b, a], [b, c], [a, d], [c, d]]
  link: {latency: 5ms, jitter: 2ms}
  options: {tombstone_ttl: 300ms}
steps: []

# Tombstones expire while nodes are away, so those must be repaired when they come back.
name: expiry
modes: [sim] # on processes it would take twelve hours
topology:
  nodes: [a, b, c]
  link: {latency: 10ms}
  options: {tombstone_ttl: 1h}
steps:
  - workload: {operations: 8}
  - converge
  - parallel:
      - workload: {duration: 12h, rate: 0.0004}
      - nemesis: {duration: 12h, every: 3h, faults: [partition, stop, gc]}

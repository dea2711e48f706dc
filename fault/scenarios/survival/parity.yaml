# One copy of 96 chunks in groups of 4+2, on servers that each lose their disk every 15 s.
#
#   replibed run fault/scenarios/survival/parity.yaml
#
# The master gives extra copies to the survivors of a lost group, and the model does not. So
# `copy_wait` puts those off for good.
name: survival-parity
topology:
  protocol: chunk
  nodes: 10
  options:
    {copies: 1, groups: 1, group_size: 4, parity: 2, ungrouped: unprotected,
     chunk_size: 1KiB, placement: random, clients: 1,
     repair_after: 0s, copy_wait: 365d, group_wait: 3s, rebuild_wait: 2s,
     reads: fastest, location_ttl: 0s,
     service: normal, service_time: 100ms, service_deviation: 25ms, service_queue: none}
steps:
  - write: {node: c1, path: data, size: 96KiB}
  - converge
  - attrition: {node: c1, duration: 40s, mttf: 15s, rate: 20}

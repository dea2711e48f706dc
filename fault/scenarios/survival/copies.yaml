# Two copies of 100 chunks, on servers that each lose their disk every 15 s. The report lays the
# survival, occupancy and read latency over the durability model's.
#
#   replibed run fault/scenarios/survival/copies.yaml
name: survival-copies
topology:
  protocol: chunk
  nodes: 8
  options:
    {copies: 2, chunk_size: 1KiB, placement: random, clients: 1,
     repair_after: 0s, copy_wait: 3s,
     reads: fastest, location_ttl: 0s,
     service: normal, service_time: 100ms, service_deviation: 25ms, service_queue: none}
steps:
  - write: {node: c1, path: data, size: 100KiB}
  - converge
  - attrition: {node: c1, duration: 40s, mttf: 15s, rate: 20}

description: Two clients, emulated disks, the fastest of several reads, and scrubbing.
topology:
  protocol: chunk
  nodes: 2
  options: {chunk_size: 64KiB, copies: 2, reads: fastest, service_time: 1ms, scrub_interval: 1s, layout: striped, capacity: 1MiB}
steps:
  - parallel:
      - append: {node: c1, path: d/log, text: one}
      - append: {node: c2, path: d/log, text: two}
  - write: {node: c1, path: d/log, offset: 65534, text: across}
  - read: {node: c2, path: d/log, offset: 1, size: 3}

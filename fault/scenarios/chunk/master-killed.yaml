name: master-killed
description: The master is killed twice under load, with leases running, and nothing is lost or stale.
topology:
  protocol: chunk
  nodes: 4
  options: {chunk_size: 4KiB, lease: 500ms, reads: linearizable}
steps:
  - write: {node: c1, path: kept, text: from before}
  - parallel:
      - workload: {duration: 800ms, clients: 3, think: 5ms, keys: 4, size: 1KiB}
      - repeat:
          times: 2
          steps:
            - sleep: 200ms
            - kill: master
            - sleep: 50ms
            - start: master
  - expect: {path: kept, text: from before}

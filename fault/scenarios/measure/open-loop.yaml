name: open-loop
description: >
  Writes start at a steady rate, on a few popular files and many rare ones. A partition part of the
  way through shows in the tail of the latency, and in the time to converge after the heal.
topology:
  protocol: folder
  nodes: [a, b, c]
  link: {latency: 20ms, bandwidth: 100Mbit}
steps:
  - parallel:
      - workload:
          duration: 2s
          rate: 50
          arrivals: poisson
          size: {lognormal: [8KiB, 1.5, 1MiB]}
          keys: {zipf: [1000, 0.9]}
      - [sleep: 800ms, partition: [[a], [b, c]], sleep: 300ms, heal]
  - converge

# Each server delays each reply by N(100 ms, 25 ms), and a read takes the first. With 1, 2 and 3
# copies its mean should be 100, 85.9 and 78.8 ms, plus a constant. With no deviation, all that is
# over 100 ms is that constant.
#
#   replibed sweep fault/scenarios/survival/fastest-read.yaml --runs 3 \
#       --vary options.copies=1,2,3 --vary options.service_deviation=25ms,0s
name: fastest-read
topology:
  protocol: chunk
  nodes: 3
  options:
    {copies: 3, clients: 1, reads: fastest,
     service: normal, service_time: 100ms, service_deviation: 25ms, service_queue: none}
steps:
  - write: {node: c1, path: keys/1, size: 1KiB}
  - converge
  - workload: {operations: 1000, rate: 200, mix: {read: 1}, keys: 1, size: 1KiB, offsets: 0}

# With no steps, each seed brings its own operations and faults:
#
#   replibed stress fault/scenarios/stress/mesh.yaml --seeds 1..1000
name: mesh
topology:
  nodes: [a, b, c]
  link: {latency: 10ms, jitter: 5ms}
steps: []

# Skewed requests through two levels. To compare policies:
#   replibed run fault/scenarios/cache/policies.yaml --mode sim \
#       --set nodes.l1.policy=promote --set nodes.l2.policy=promote
name: two-level-policies
topology: ../../../topologies/cache/two-level.yaml
steps:
  - actor: {node: app, kind: random, keys: {zipf: [1000, 0.8]}, mix: {read: 1}, requests: 2000}

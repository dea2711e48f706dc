# The paper's example: an LRU-friendly actor, 10 keys, and an LRU cache. For its Figure 5:
#   replibed sweep fault/scenarios/cache/figure-5.yaml --mode sim --runs 100 \
#       --vary nodes.cache.capacity=0,1,2,3,4,5,6,7,8,9,10,11,12
name: figure-5
topology:
  protocol: cache
  nodes:
    app: {role: actor}
    cache: {role: cache, policy: lru, capacity: 5, write: back-on-hit}
    disk: {role: storage}
  buses: [[app, cache], [cache, disk]]
steps:
  - actor: {node: app, kind: profiler, profile: lru-friendly, a: 2, b: 100, keys: 10, requests: 200}

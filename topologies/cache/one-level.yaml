# An actor, a write-back LRU cache and a storage.
protocol: cache
nodes:
  app: {role: actor}
  l1: {role: cache, policy: lru, capacity: 128, write: back}
  disk: {role: storage}
buses: [[app, l1], [l1, disk]]

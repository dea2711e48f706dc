# Two levels that hold no key twice. Try policy: promote, or lru, on both.
protocol: cache
nodes:
  app: {role: actor}
  l1: {role: cache, policy: demote, capacity: 128, message_cost: 4}
  l2: {role: cache, policy: demote, capacity: 128}
  disk: {role: storage}
buses: [[app, l1], [l1, l2], [l2, disk]]

# Two actors share two caches. Each key belongs to one of them, so neither is ever stale.
protocol: cache
nodes:
  app1: {role: actor}
  app2: {role: actor}
  left: {role: cache, policy: arc, capacity: 64, write: back, frames: async}
  right: {role: cache, policy: arc, capacity: 64, write: back, frames: async}
  disk: {role: storage}
buses: [[app1, app2, left, right], [left, disk], [right, disk]]

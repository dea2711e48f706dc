# Each actor has a cache of its own, and nothing keeps the two coherent.
name: cache-private
topology:
  protocol: cache
  nodes:
    app1: {role: actor}
    app2: {role: actor}
    private1: {message_cost: 0, event_cost: 0}
    private2: {message_cost: 0, event_cost: 0}
    disk: {role: storage, message_cost: 0, event_cost: 0}
  buses: [[app1, private1], [app2, private2], [private1, private2, disk]]
explore: {calls: 3, avoid: [call-fails], expect_fail: [linearizable, global-view]}

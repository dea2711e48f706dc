# Two hierarchies of 2 x 50 keys get the same loop over 80 keys. Plain LRUs both hold the latest 50,
# and so miss every time. Under DEMOTE no key is held twice, and only the first round misses.
name: demote-beats-two-lrus
topology:
  protocol: cache
  nodes:
    plain: {role: actor}
    lru1: {role: cache, policy: lru, capacity: 50}
    lru2: {role: cache, policy: lru, capacity: 50}
    disk1: {role: storage}
    exclusive: {role: actor}
    demote1: {role: cache, policy: demote, capacity: 50}
    demote2: {role: cache, policy: demote, capacity: 50}
    disk2: {role: storage}
  buses:
    - [plain, lru1]
    - [lru1, lru2]
    - [lru2, disk1]
    - [exclusive, demote1]
    - [demote1, demote2]
    - [demote2, disk2]
steps:
  - actor: {node: plain, kind: profiler, profile: scan, keys: 80, requests: 800, expect: {hits: 0}}
  - actor:
      {node: exclusive, kind: profiler, profile: scan, keys: 80, requests: 800, expect: {hits: 720}}

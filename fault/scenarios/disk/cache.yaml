# replibed crash-sweep fault/scenarios/disk/cache.yaml
name: disk-cache
description: A small write-back cache takes changes, evicts some, and writes the rest back.
topology:
  protocol: cache
  options: {timeout: 1s}
  nodes:
    app: {role: actor}
    l1: {role: cache, policy: lru, capacity: 2, write: back}
    disk: {role: storage}
  buses: [[app, l1], [l1, disk]]
steps:
  - write: {node: app, path: one, text: first}
  - write: {node: app, path: two, text: second}
  - write: {node: app, path: three, text: third}
  - read: {node: app, path: one}
  - delete: {node: app, path: two}
  - write: {node: app, path: one, text: again}
  - gc: l1
  - converge
  - read: {node: app, path: one}
  - read: {node: app, path: three}
  - expect: {node: app, path: two, absent: true}

name: unreadable-directory
description: >-
  A directory that cannot be read is reported, and is not taken for an empty one (syncthing#4573).
topology:
  nodes: {a: {unprivileged: true}, b: {unprivileged: true}}
steps:
  - write: {node: a, path: locked/file, text: still here}
  - converge
  - chmod: {node: a, path: locked, mode: 000}
  # A start makes it look at everything again.
  - stop: a
  - start: a
  - expect: {node: a, problem: locked, within: 10s}
  - write: {node: a, path: other, text: not held up}
  - expect: {node: b, path: other, text: not held up, within: 10s}
  - expect: {tombstones: 0}
  - chmod: {node: a, path: locked, mode: 755}
  - converge
  - expect: {path: locked/file, text: still here, conflicts: 0}

name: star
description: Edits made while the hub is down meet there, and each of them is kept.
topology: ../../../topologies/star.yaml
steps:
  - write: {node: b, path: shared, text: first}
  - converge
  - expect: {path: shared, text: first}
  - kill: a
  - write: {node: c, path: shared, text: from c}
  - write: {node: d, path: shared, text: from d}
  - write: {node: e, path: shared, text: from e}
  - start: a
  - converge
  - expect: {kept: from c, files: 1}
  - expect: {kept: from d}
  - expect: {kept: from e}

name: one-way
description: Changes flow along one-way edges, and never against them.
topology: ../../../topologies/one-way.yaml
steps:
  - write: {node: source, path: release, text: version 1}
  - write: {node: relay, path: notes, text: from the relay}
  - write: {node: mirror, path: local, text: stays here}
  - converge
  - expect: {path: release, text: version 1}
  - expect: {node: [relay, mirror], path: notes, text: from the relay}
  - expect: {node: source, files: 1}
  - expect: {node: relay, path: local, absent: true}
  - delete: {node: source, path: release}
  - converge
  - expect: {path: release, absent: true}

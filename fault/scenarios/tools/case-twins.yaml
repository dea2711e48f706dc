name: case-twins
description: Two names that differ only in case.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: readme, text: small}
  - converge
  - write: {node: a, path: README, text: capital}
  - converge

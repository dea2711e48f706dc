name: odd-names
description: Names with spaces, dashes, accents and a line end.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: " two  spaces ", text: one}
  - write: {node: a, path: "-rf", text: two}
  - write: {node: a, path: "déjà/vu", text: three}
  - write: {node: b, path: "line\nend", text: four}
  - write: {node: b, path: "*?[x]", text: five}
  - converge

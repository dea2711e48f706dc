name: chmod
description: Each node changes the mode of another file.
topology: {nodes: [a, b]}
steps:
  - write: {node: a, path: build.sh, text: make}
  - write: {node: a, path: secret.txt, text: hush}
  - converge
  - partition: [[a], [b]]
  - chmod: {node: a, path: build.sh, mode: "755"}
  - chmod: {node: b, path: secret.txt, mode: "600"}
  - heal
  - converge

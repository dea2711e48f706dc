name: read-only-directory
description: A read-only directory arrives with its content and its mode (syncthing#904).
topology:
  nodes: {a: {unprivileged: true}, b: {unprivileged: true}}
steps:
  - pause: a
  - write: {node: a, path: sealed/file, text: inside}
  - chmod: {node: a, path: sealed, mode: 555}
  - resume: a
  - converge
  - expect: {path: sealed/file, text: inside}
  - expect: {path: sealed, mode: 555}
  - write: {node: a, path: sealed/file, text: edited inside}
  - converge
  - expect: {path: sealed/file, text: edited inside}
  - expect: {path: sealed, mode: 555}

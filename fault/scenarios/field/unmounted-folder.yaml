name: unmounted-folder
description: >-
  A folder that is suddenly empty, as under an unmounted disk, halts its node and deletes nothing
  (syncthing#799).
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: photos/cat.jpg, text: precious}
  - converge
  - unmount: a
  - expect: {node: a, halted: true, within: 10s}
  - converge
  - stop: a
  - start: a
  - expect: {node: a, halted: true}
  - expect: {node: b, path: photos/cat.jpg, text: precious, tombstones: 0}
  - write: {node: b, path: photos/dog.jpg, text: new}
  - mount: a
  - converge
  - expect: {path: photos/cat.jpg, text: precious}
  - expect: {path: photos/dog.jpg, text: new, halted: false}

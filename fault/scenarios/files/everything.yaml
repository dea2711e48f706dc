name: everything
description: Each kind of file and of change arrives, whatever its name.
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: empty, text: ""}
  - write: {node: a, path: large.bin, size: 3MiB}
  - write: {node: a, path: "odd name/ -\n\"é\\.txt", text: odd}
  - write: {node: a, path: !!binary Y2Fm6Q==, text: not UTF-8}
  - write: {node: a, path: bin/run, text: "#!/bin/sh\n"}
  - chmod: {node: a, path: bin/run, mode: 755}
  - symlink: {node: a, path: latest, target: bin/run}
  - symlink: {node: a, path: dangling, target: ../nowhere}
  - mkdir: {node: a, path: hollow/inner}
  - write: {node: a, path: log, text: one two}
  - converge
  - expect: {path: empty, size: 0, files: 8}
  - expect: {path: "odd name/ -\n\"é\\.txt", text: odd}
  - expect: {path: !!binary Y2Fm6Q==, text: not UTF-8}
  - expect: {path: bin/run, mode: 755}
  - expect: {path: latest, target: bin/run}
  - expect: {path: dangling, target: ../nowhere}
  - expect: {path: hollow/inner, directory: true}

  - append: {node: b, path: log, text: " three"}
  - write: {node: b, path: log, text: TWO, offset: 4}
  - write: {node: b, path: large.bin, size: 100, offset: 1MiB}
  - rename: {node: b, from: bin, to: hollow/bin}
  - converge
  - read: {node: a, path: log}
  - expect: {path: log, text: one TWO three}
  - expect: {path: large.bin, size: 3MiB}
  - expect: {path: hollow/bin/run, mode: 755, files: 8, conflicts: 0}

name: move-out-and-in
description: A tree that leaves the folder is deleted, and one that enters it is created.
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: project/src/main.c, text: int main}
  - converge
  - move-out: {node: a, path: project, name: parked}
  - converge
  - expect: {path: project, absent: true, files: 0}
  - move-in: {node: a, name: parked, path: archive/project}
  - converge
  - expect: {path: archive/project/src/main.c, text: int main, files: 1, conflicts: 0}

name: lost-database
description: >-
  A node loses its database but not its folder. Its edit is kept, and unchanged files are neither
  doubled nor in conflict (syncthing#3876).
topology: ../../../topologies/pair.yaml
steps:
  - write: {node: a, path: edited, text: old}
  - write: {node: a, path: docs/same, text: unchanged}
  - write: {node: b, path: docs/same-too, size: 100KiB}
  - converge
  - partition: [[a], [b]]
  - write: {node: a, path: edited, text: new}
  - converge
  - wipe: {node: a, only: db}
  # Otherwise what a had already sent could still reach b at the heal.
  - reset
  - start: a
  - heal
  - converge
  # With no database, a cannot know that its edit replaced the old text. That is the one conflict.
  - expect: {kept: new, files: 3, conflicts: 1}
  - expect: {path: docs/same, text: unchanged}

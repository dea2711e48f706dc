name: delete-after-conflict
description: >-
  a and b edit a file apart, c gets a's edit, and a deletes it. In whichever order they meet, they
  converge and keep b's edit (syncthing#10207).
topology: ../../../topologies/triangle.yaml
steps:
  # First a meets b.
  - write: {node: a, path: one, text: one draft}
  - converge
  - partition: [[a, c], [b]]
  - write: {node: a, path: one, text: one from a}
  - write: {node: b, path: one, text: one from b}
  - converge
  - partition: [[a], [b], [c]]
  - delete: {node: a, path: one}
  - converge
  - partition: [[a, b], [c]]
  - converge
  - heal
  - converge
  - expect: {kept: one from b}

  # First b meets c.
  - write: {node: a, path: two, text: two draft}
  - converge
  - partition: [[a, c], [b]]
  - write: {node: a, path: two, text: two from a}
  - write: {node: b, path: two, text: two from b}
  - converge
  - partition: [[a], [b], [c]]
  - delete: {node: a, path: two}
  - converge
  - partition: [[b, c], [a]]
  - converge
  - heal
  - converge
  - expect: {kept: two from b}

  # First a meets c.
  - write: {node: a, path: three, text: three draft}
  - converge
  - partition: [[a, c], [b]]
  - write: {node: a, path: three, text: three from a}
  - write: {node: b, path: three, text: three from b}
  - converge
  - partition: [[a], [b], [c]]
  - delete: {node: a, path: three}
  - converge
  - partition: [[a, c], [b]]
  - converge
  - heal
  - converge
  - expect: {kept: three from b}

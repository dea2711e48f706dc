name: basics
description: Whole writes, writes at offsets, records and deletes, across chunks of eight bytes.
topology:
  protocol: chunk
  nodes: 3
  options: {chunk_size: 8, reads: linearizable}
steps:
  - write: {node: c1, path: notes, text: the quick brown fox}
  - expect: {path: notes, text: the quick brown fox}
  - write: {node: c2, path: notes, offset: 4, text: "quiet green"}
  - expect: {path: notes, text: the quiet green fox}
  - read: {node: c1, path: notes, offset: 6, size: 7}

  # A record never crosses a chunk, so the third one pads the first chunk and starts the next.
  - append: {node: c1, path: log, text: one}
  - append: {node: c2, path: log, text: two}
  - append: {node: c1, path: log, text: three}
  - expect: {path: log, size: 13}

  - write: {node: c1, path: sparse, offset: 20, text: far}
  - expect: {path: sparse, size: 23}
  - write: {node: c2, path: notes, text: short}
  - expect: {path: notes, text: short}
  - write: {node: c2, path: empty, text: ""}
  - expect: {path: empty, size: 0}
  - delete: {node: c1, path: notes}
  - expect: {path: notes, absent: true}

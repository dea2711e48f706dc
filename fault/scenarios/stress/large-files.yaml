# A file that takes several slices to read travels while it is read. The slow disk draws the reading
# out, so that faults and a second edit fall into it.
name: large-files
topology: {nodes: [a, b], link: {latency: 1ms, jitter: 1ms}}
steps:
  - write: {node: b, path: hello, text: the link is up}
  - converge
  - disk: {node: a, state: slow, delay: 10ms}
  - parallel:
      - - write: {node: a, path: disk.img, size: 88MiB}
        - sleep: 110ms
        - write: {node: a, path: disk.img, offset: 20MiB, size: 1MiB}
      - nemesis: {duration: 300ms, every: 150ms, faults: [kill, pause, partition, reset]}
  - converge
  - expect: {path: disk.img, size: 88MiB, files: 2}

# One copy of each chunk, in groups of 4+2: any two servers may be lost, for 1.5 times the space.
protocol: chunk
nodes: 7
options: {chunk_size: 1MiB, copies: 1, groups: 1, group_size: 4, parity: 2}

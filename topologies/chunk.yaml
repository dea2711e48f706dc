# Five chunkservers with three copies of each chunk. A master and two clients are added.
protocol: chunk
nodes: 5

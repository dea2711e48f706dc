# Three nodes, each connected to the others, on links with no delay.
protocol: folder
nodes: [a, b, c]
shape: mesh

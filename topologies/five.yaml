# Five nodes that all talk to each other. compose.yaml is made from this.
protocol: folder
nodes: [a, b, c, d, e]

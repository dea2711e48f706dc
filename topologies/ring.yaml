# Five nodes in a ring: a change has two ways to each node.
protocol: folder
nodes: [a, b, c, d, e]
shape: ring
link: {latency: 2ms}

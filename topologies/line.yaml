# Five nodes in a line: a change at one end is relayed three times.
protocol: folder
nodes: [a, b, c, d, e]
shape: line
link: {latency: 2ms}

# Two nodes, on a link with no delay.
protocol: folder
nodes: [a, b]

# A hub, a, with four nodes that know only the hub.
protocol: folder
nodes: [a, b, c, d, e]
shape: star
link: {latency: 2ms}

# A source, a relay and a mirror. Changes flow downstream only.
protocol: folder
nodes: [source, relay, mirror]
edges: [[source, relay], [relay, mirror]]

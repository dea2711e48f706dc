# Five offices. Two are close together, and one is far away on a slower line.
protocol: folder
nodes: [london, paris, boston, denver, sydney]
shape: mesh
link: {latency: 20ms, jitter: 2ms, bandwidth: 200Mbit}
links:
  - {between: [london, paris], latency: 5ms, jitter: 500us, bandwidth: 1Gbit}
  - {from: sydney, latency: {normal: [70ms, 5ms]}, bandwidth: 100Mbit}
  - {to: sydney, latency: {normal: [70ms, 5ms]}, bandwidth: 100Mbit}

name: loser-expires-at-the-end
description: A loser that expires takes its chunks with it at once.
seed: 2732
topology:
  nodes: [a, b, c, d]
  edges: [[a, b], [a, d], [b, a], [b, c], [c, d]]
  link: {latency: 5ms, jitter: 2ms}
  options: {tombstone_ttl: 300ms, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h}
steps:
  - simulate: {lag: 100ms, birth_times: false}
  - sleep: 29405us
  - write: {node: d, path: c.txt, text: va1adc247218a0}
  - write: {node: c, path: r/c.txt, text: v3537099940750}
  - sleep: 73839us
  - write: {node: b, path: q, text: vd4dc0bdd538ae}
  - sleep: 50113us
  - reset: {between: [b, c]}
  - sleep: 25932us
  - rename: {node: c, from: r, to: q/q}
  - sleep: 89752us
  - write: {node: c, path: q/p, text: v73df5b0945d62}
  - sleep: 16503us
  - write: {node: a, path: c.txt, text: v0f5b667eab1bc}
  - sleep: 45678us
  - link: {between: [b, c], latency: 69ms, loss: 0.14}
  - sleep: 128751us
  - rename: {node: c, from: q, to: p}
  - sleep: 16909us
  - rename: {node: d, from: q, to: r/q}
  - sleep: 12688us
  - rename: {node: b, from: q, to: p/r/a}
  - sleep: 62596us
  - rename: {node: c, from: p/q/c.txt, to: q/p}
  - sleep: 75516us
  - kill: c
  - sleep: 167578us
  - write: {node: b, path: d.txt, size: 311204, seed: 1258063732494783}
  - sleep: 124217us
  - heal: {between: [b, c]}
  - start: c
  - converge
  - write: {node: b, path: a.tmp, text: v2ba9d603ad7e8}
  - rename: {node: b, from: a.tmp, to: a}
  - write: {node: d, path: q/c.txt, text: v728dc4959410c}
  - sleep: 16670us
  - rename: {node: b, from: a, to: d.txt}
  - stop: c
  - sleep: 8086us
  - append: {node: d, path: d.txt, text: v30fee6d89b2a9}
  - sleep: 21830us
  - reset: {between: [a, b]}
  - sleep: 2886us
  - move-out: {node: d, path: r/q/q, name: r}
  - sleep: 25654us
  - rename: {node: a, from: d.txt, to: p/d.txt}
  - sleep: 16509us
  - write: {node: a, path: p/d.txt.tmp, size: 3245, seed: 1496625573316296}
  - rename: {node: a, from: p/d.txt.tmp, to: p/d.txt}
  - sleep: 15333us
  - append: {node: d, path: q/c.txt, text: v015ae1b30f567}
  - sleep: 42102us
  - start: c
  - sleep: 17536us
  - converge
  - write: {node: b, path: d.txt, text: v0fb06b3ac0a8c}
  - append: {node: d, path: d.txt, text: v251cbbe25a193}
  - sleep: 4604us
  - append: {node: a, path: r/q/b, text: v00fbab93bb8d4}
  - sleep: 23215us
  - resume: b
  - sleep: 42974us
  - write: {node: c, path: r/q/a, text: ve75c63f6ba3f2}
  - sleep: 12349us
  - snapshot: a
  - sleep: 31239us
  - restore: a
  - start: a
  - sleep: 21493us
  - kill: b
  - sleep: 25973us

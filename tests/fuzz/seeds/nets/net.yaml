places: {idle: 2, waiting: {capacity: 5}, busy: 0}
transitions:
  arrive: {rate: 3, out: waiting}
  start: {weight: 1, priority: 2, in: [idle, waiting], out: busy}   # a weight makes it immediate
  finish: {rate: 2, servers: infinite, in: busy, out: idle}
  flush: {rate: 1, in: {waiting: 3}, unless: idle}                  # `unless` is an inhibitor arc

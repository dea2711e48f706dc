# Figure 3 of Harrison and Lladó: each stripe of a BB-2 cycles through a queue of its own.
# P1 + P3 + P4 and P2 + P4 + P5 stay 10, which makes 506 states. The paper gives no rates.
name: Closed BB-2 with three queues
places: {P1: 0, P2: 0, P3: 10, P4: 0, P5: 10}
transitions:
  T1: {rate: 2, in: P3, out: P1}
  T12: {rate: 3, in: P4, out: [P1, P2]}
  T2: {rate: 4, in: P5, out: P2}
  T1': {rate: 3, in: P1, out: P3}
  T12': {rate: 5, in: [P1, P2], out: P4}
  T2': {rate: 2.5, in: P2, out: P5}

# Figure 4 of Harrison and Lladó: what leaves a BB-2 goes to any of three queues. The net is
# unbounded, and never empty. The paper gives no rates.
name: Closed BB-2 with random choice
places: {P1: 0, P2: 0, P3: 1, P4: 0, P5: 0, choice: 0}
transitions:
  T1: {rate: 4, in: P3, out: P1}
  T12: {rate: 5, in: P4, out: [P1, P2]}
  T2: {rate: 6, in: P5, out: P2}
  T1': {rate: 2, in: P1, out: choice}
  T12': {rate: 12, in: [P1, P2], out: choice}
  T2': {rate: 3, in: P2, out: choice}
  to3: {weight: 1/3, in: choice, out: P3}
  to4: {weight: 1/3, in: choice, out: P4}
  to5: {weight: 1/3, in: choice, out: P5}

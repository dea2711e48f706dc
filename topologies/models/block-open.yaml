# Section 5.1.2 of Harrison and Lladó: figure 4 with arrivals at P3, and departures after P5.
# It has a product form only because 2 · T1' · T2' = 3 · arrive · T12'.
name: Open BB-2 with random choice
places: {P1: 0, P2: 0, P3: 0, P4: 0, P5: 0, choice: 0}
transitions:
  arrive: {rate: 1, out: P3}
  T1: {rate: 20, in: P3, out: P1}
  T12: {rate: 16, in: P4, out: [P1, P2]}
  T2: {rate: 8, in: P5, out: P2}
  depart: {rate: 8, in: P5}
  T1': {rate: 12, in: P1, out: choice}
  T12': {rate: 40, in: [P1, P2], out: choice}
  T2': {rate: 5, in: P2, out: choice}
  to3: {weight: 1/3, in: choice, out: P3}
  to4: {weight: 1/3, in: choice, out: P4}
  to5: {weight: 1/3, in: choice, out: P5}

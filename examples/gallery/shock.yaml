# A standing shock at Mach 1.59, in a plasma whose upstream coupling is 1.
plasma: {coupling: 1}
space: {length: 120, cells: 60, boundary: inflow}
initial:
  name: maxwellian
  density: 1 + 0.8293*step(x - L/2)
  mean: [2.0527 - 0.9306*step(x - L/2), 0, 0]
  temperature: 1 + 0.5909*step(x - L/2)
times: {stop: 60, count: 13}

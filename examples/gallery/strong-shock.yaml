# A shock at Mach 5, in its own frame. Behind it the plasma is 3.57 times denser and 8.68 times hotter.
plasma: {coupling: 1}
space: {length: 2000, cells: 100, boundary: inflow}
initial:
  density: 1 + 2.5714*step(x - L/2)
  mean: [6.455 - 4.6476*step(x - L/2), 0, 0]
  temperature: 1 + 7.68*step(x - L/2)
times: {stop: 1000, count: 11}

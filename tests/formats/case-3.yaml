plasma: {coupling: 1}
space: {geometry: sphere, length: 30, cells: 3, boundary: absorbing}
field: poisson
species:
  H: {density: 0.4 + x/100, loss: 0.1}
  D: {density: 0.5}
grid: {shape: axisymmetric, points: 16}
keep: last
times: [0, 0.5]

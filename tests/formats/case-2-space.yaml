plasma: {coupling: 1}
space: {length: 30, cells: 3, boundary: {left: mirror, right: absorbing}}
field: poisson
species:
  H: {density: 0.4 + x/100}
  D: {density: 0.5}
grid: {points: 10}
keep: last
times: [0, 0.5]

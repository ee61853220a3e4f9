# Two streams that pass through each other, and roll up into a vortex in phase space.
kernel: none
space: {length: 10*pi, cells: 96}
field: poisson
initial:
  - {name: maxwellian, mean: [2.4, 0, 0], density: 0.5 + 0.005*cos(2*pi*x/L)}
  - {name: maxwellian, mean: [-2.4, 0, 0], density: 0.5 + 0.005*cos(2*pi*x/L)}
grid: {shape: axisymmetric, points: [128, 8], half_width: 8.5, radius: 5.5}
scheme: finite-volume
times: {stop: 36, count: 37}
keep: {stop: 36, count: 10}

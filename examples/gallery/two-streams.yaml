# Two streams that pass through each other, and roll up into a vortex in phase space.
kernel: none
space: {length: 10*pi, cells: 48}
field: poisson
initial:
  - {name: maxwellian, mean: [2.4, 0, 0], density: 0.5 + 0.0005*cos(2*pi*x/L)}
  - {name: maxwellian, mean: [-2.4, 0, 0], density: 0.5 + 0.0005*cos(2*pi*x/L)}
grid: {points: 40, half_width: 8.5}
scheme: finite-volume
times: {stop: 40, count: 81}
keep: {stop: 40, count: 11}

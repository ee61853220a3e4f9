# A shear wave with k λ_D = 0.18, from the instant at which it is set going.
plasma: {coupling: 1}
age: 0
space: {length: 35.1, cells: 16, boundary: periodic}
field: poisson
initial: {name: maxwellian, mean: [0, sin(2*pi*x/L), 0]}
grid: {points: 32, half_width: 6.5}
times: {stop: 16, count: 33}

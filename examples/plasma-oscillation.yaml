# A plasma oscillation with k λ_D = 0.18, from the instant at which it is set going.
plasma: {coupling: 1}
age: 0
space: {length: 35.1, cells: 16}
field: poisson
initial: {mean: [0.4*sin(2*pi*x/L), 0, 0]}
times: {stop: 16, count: 33}

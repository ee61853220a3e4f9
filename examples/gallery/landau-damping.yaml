# A small plasma wave with k λ_D = 0.5, and no collisions.
kernel: none
space: {length: 4*pi, cells: 16}
field: poisson
initial: {name: maxwellian, density: 1 + 0.01*cos(2*pi*x/L)}
times: {stop: 14, count: 141}

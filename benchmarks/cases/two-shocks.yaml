# Two streams of protons meet at three thermal speeds each, and a shock runs back into both.
plasma: {density: 1e20 m^-3, temperature: 100 eV}
kernel: {name: landau, coulomb_logarithm: 10}
space: {length: 500 m, cells: 64, boundary: periodic}
field: none
initial: {name: maxwellian, mean: [3*tanh(3*sin(2*pi*x/L)), 0, 0]}
grid: {shape: axisymmetric}
times: [0, 600 us]

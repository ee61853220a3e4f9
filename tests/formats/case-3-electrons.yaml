plasma: {density: 1e24 cm^-3, temperature: 500 eV}
space: {geometry: sphere, length: 300, cells: 3, boundary: inflow}
species:
  D: {density: 1 + step(x - 0.8*L), initial: {mean: [-0.5*x/L, 0, 0]}}
electrons: {model: fluid, temperature: 1 + x/L}
fusion: true
keep: last
times: [0, 10]

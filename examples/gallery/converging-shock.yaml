# Dense DT flows in at 300 km/s, and drives a shock into a sphere of thinner gas.
plasma: {density: 3e21 cm^-3, temperature: 500 eV}
kernel: landau
space: {geometry: sphere, length: 100 um, cells: 32, boundary: inflow}
species:
  D: {density: 1 + 0.5*tanh((x - 70 um)/(8 um))}
  T: {density: 1 + 0.5*tanh((x - 70 um)/(8 um))}
initial: {name: maxwellian, mean: [-150*(1 + tanh((x - 70 um)/(8 um))) km/s, 0, 0]}
electrons: {model: fluid, temperature: 500 eV}
grid: {points: [32, 14], half_width: 13}
scheme: finite-volume
fusion: true
times: {stop: 220 ps, count: 12}

# Dense DT flows in at 300 km/s, and drives a shock into a sphere of thinner gas.
plasma: {density: 2e22 cm^-3, temperature: 1 keV}
kernel: landau
space: {geometry: sphere, length: 100 um, cells: 32, boundary: inflow}
species:
  D: {density: 0.75 + 0.25*tanh((x - 70 um)/(8 um))}
  T: {density: 0.75 + 0.25*tanh((x - 70 um)/(8 um))}
initial: {name: maxwellian, mean: [-150*(1 + tanh((x - 70 um)/(8 um))) km/s, 0, 0]}
electrons: {model: fluid, temperature: 1 keV}
grid: {points: [32, 16], half_width: 11.5}
scheme: finite-volume
fusion: true
times: {stop: 200 ps, count: 11}

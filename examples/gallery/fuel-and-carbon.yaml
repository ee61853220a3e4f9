# Hot deuterium on the left touches carbon of the same pressure.
plasma: {density: 1e22 cm^-3, temperature: 500 eV}
kernel: landau
space: {length: 60 um, cells: 96, boundary: mirror}
species:
  D: {density: 1e22*(1 - tanh((x - 40 um)/(1 um)))/2 cm^-3}
  C: {density: 2.857e21*(1 + tanh((x - 40 um)/(1 um)))/2 cm^-3}
electrons: {model: fluid, temperature: 500 eV}
times: {stop: 100 ps, count: 11}

# Deuterium and tritium, at one pressure, mix across an interface.
plasma: {density: 1e24 cm^-3, temperature: 25 eV}
space: {length: 60, cells: 32, boundary: mirror}
species:
  D: {density: 0.5 - 0.5*tanh((x - L/2)/4)}
  T: {density: 0.5 + 0.5*tanh((x - L/2)/4)}
times: {stop: 40, count: 9}

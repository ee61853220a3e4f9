# Two and a half periods of an ion sound wave, with fluid electrons.
plasma: {density: 1e20 cm^-3, temperature: 100 eV}
space: {length: 10 um, cells: 16}
species:
  H: {density: 1 + 0.01*cos(2*pi*x/L)}
electrons: {model: fluid, temperature: 400 eV}
times: {stop: 100 ps, count: 51}

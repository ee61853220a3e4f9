# Alpha particles of 3.5 MeV, all moving along x, are stopped by fusion fuel at 10 keV.
plasma: {density: 1e25 cm^-3, temperature: 10 keV}
species:
  e: {density: 1}
  D: {density: 0.5}
  T: {density: 0.5}
  alpha: {name: He, density: 1e-4, initial: {mean: [13000 km/s, 0, 0]}}
times: {stop: 20 ps, count: 41}

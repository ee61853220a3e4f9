# A beam of 3 keV deuterons comes to rest in deuterium.
plasma: {density: 1e23 cm^-3, temperature: 100 eV}
species:
  bulk: {name: D}
  beam: {name: D, density: 1e21 cm^-3, initial: {mean: [536 km/s, 0, 0]}}
times: {stop: 2 ps, count: 21}

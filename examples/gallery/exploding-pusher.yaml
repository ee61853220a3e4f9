# A capsule's shell closes at 600 km/s on cold deuterium and helium-3, and stops at a fifth of its radius.
plasma: {density: 1 mg/cm^3, temperature: 5 eV}
space:
  geometry: sphere
  length: 430 um
  cells: 32
  speed: {times: [560 ps, 580 ps], values: [-600 km/s, 0]}
species: {D: {density: 0.5}, He3: {density: 0.5}}
electrons: fluid
fusion: true
times: {stop: 700 ps, count: 71}
keep: [0, 300 ps, 500 ps, 700 ps]

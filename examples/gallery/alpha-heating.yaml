# Alpha particles are born in DT at 5 keV for 20 ps, and heat it.
plasma: {density: 1e25 cm^-3, temperature: 5 keV}
kernel: landau
species:
  D: {density: 0.5}
  T: {density: 0.5}
  alpha:
    density: 0
    source: {name: shell, energy: 3.5 MeV, density: 1e33*step(20 ps - t) cm^-3/s}
    grid: {points: 64, half_width: 15500 km/s}
electrons: {model: fluid, temperature: 5 keV}
grid: {shape: axisymmetric}
fusion: true
times: {stop: 100 ps, count: 21}

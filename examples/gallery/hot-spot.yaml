# DT at 100 g/cm^3 and 6 keV, within a cold shell that is ten times as dense, at the same pressure.
plasma: {density: 2.4e25 cm^-3, temperature: 6 keV}
space: {geometry: sphere, length: 50 um, cells: 40, boundary: absorbing}
species:
  D: {density: 2.75 + 2.25*tanh((x - 30 um)/(2 um))}
  T: {density: 2.75 + 2.25*tanh((x - 30 um)/(2 um))}
initial: {temperature: 1/(5.5 + 4.5*tanh((x - 30 um)/(2 um)))}
electrons: {model: fluid, temperature: 1/(5.5 + 4.5*tanh((x - 30 um)/(2 um)))}
fusion: true
times: {stop: 50 ps, count: 26}

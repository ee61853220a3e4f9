# A cloud of strontium ions at 2 K, 1 mm wide, is blown apart by its electrons at 20 K.
plasma: {density: 1e9 cm^-3, temperature: 2 K, mass: 87.9 amu}
space: {geometry: sphere, length: 7 mm, cells: 36, boundary: absorbing}
initial: {name: maxwellian, density: exp(-(x/(1 mm))^2/2)}
electrons: {model: fluid, temperature: 20 K}
times: {stop: 24 us, count: 9}

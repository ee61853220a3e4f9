# A laser ionises a cloud of strontium, 1 mm wide, and gives its electrons 60 K. The cells follow the flow.
plasma: {density: 2e9 cm^-3, temperature: 1 K, mass: 87.9 amu}
space: {geometry: sphere, length: 4.5 mm, cells: 40, boundary: absorbing, speed: follow}
initial: {density: exp(-(x/(1 mm))^2/2), temperature: 10 mK}
electrons: {model: fluid, temperature: 60 K}
correlations: uncorrelated
age: 0
times: {stop: 40 us, count: 81}
keep: [0.5 us, 2 us, 5 us, 10 us, 15 us, 20 us, 30 us, 40 us]

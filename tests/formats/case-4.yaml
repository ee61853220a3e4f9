plasma: {density: 1e22 cm^-3, temperature: 100 eV}
kernel: landau
space: {geometry: sphere, length: 300, cells: 3, speed: -2}
initial: {mean: [-9*x/L, 0, 0]}
electrons: fluid
grid: {points: [16, 8]}
keep: last
times: [0, 5]

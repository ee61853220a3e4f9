plasma: {coupling: 1}
initial: {name: bi-maxwellian, ratios: [2, 1, 1], temperature: 2}
source: {density: 0.1}
grid: {shape: axisymmetric}
times: [0, 0.5]

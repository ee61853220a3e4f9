# The paper's plasma at 100 eV: its five cases, and two random states.
plasma: {density: 1e24 cm^-3, temperature: 100 eV}
ions: 128000
replicas: 2
seed: 23
duration: 4.4 fs
frame_interval: 0.1 fs
output: ../trajectories/gamma-0.232
runs:
  - uniform
  - double-well
  - trimodal
  - radial-oscillation
  - {label: bi-maxwellian-441, state: {name: bi-maxwellian, ratios: [4, 4, 1]}, duration: 10.4 fs}
  - {label: bi-maxwellian-114, state: {name: bi-maxwellian, ratios: [1, 1, 4]}, duration: 10.4 fs}
  - {label: train-0, state: {name: random, seed: 0}}
  - {label: train-2, state: {name: random, seed: 2}}

# Training states for the family over coupling.
plasma: {coupling: 0.5}
ions: 128000
replicas: 2
seed: 50
duration: 2.8 fs
frame_interval: 0.1 fs
output: ../trajectories/gamma-0.5
runs:
  - {label: bi-maxwellian-441, state: {name: bi-maxwellian, ratios: [4, 4, 1]}, duration: 4 fs}
  - double-well
  - {label: train-0, state: {name: random, seed: 0}}
  - {label: train-2, state: {name: random, seed: 2}}
  - {label: train-4, state: {name: random, seed: 4}}

# Runs to equilibrium at the paper's Γ, and its training states from the first instant.
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
ions: 128000
replicas: 2
seed: 1232
time_step: 0.02
equilibration_steps: 300
duration: 15.2 fs
frame_interval: 0.2 fs
output: ../../trajectories/long-2.32
runs:
  - {label: paper-uniform, state: uniform, duration: 2 fs, frame_interval: 0.1 fs}
  - {label: paper-double-well, state: double-well, duration: 2 fs, frame_interval: 0.1 fs}
  - {label: paper-bi-maxwellian-441, state: {name: bi-maxwellian, ratios: [4, 4, 1]}, duration: 2 fs, frame_interval: 0.1 fs}
  - {label: paper-bi-maxwellian-114, state: {name: bi-maxwellian, ratios: [1, 1, 4]}, duration: 2 fs, frame_interval: 0.1 fs}
  - label: train-flow
    state: {name: gaussian-mixture, weights: [1, 1], means: [[-0.45, 0, 0], [0.45, 0, 0]], covariances: [[0.45, 0.85, 0.25], [1.15, 2.1, 0.75]]}
  - {label: train-4, state: {name: random, seed: 4}}
  - label: test-flow
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}
  - label: test-flow-again
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}
  - {label: test-trimodal, state: trimodal, duration: 6 fs}
  - {label: test-201, state: {name: random, seed: 201}, duration: 6 fs}
  - {label: train-2, state: {name: random, seed: 2}, duration: 6 fs}

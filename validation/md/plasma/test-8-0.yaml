# A point that no training sees, with two runs to equilibrium for its viscosity and conductivity.
plasma: {coupling: 8}
ions: 36000
replicas: 2
seed: 8000
time_step: 0.025
equilibration_steps: 300
duration: 2.6 fs
frame_interval: 0.2 fs
output: ../../trajectories/test-8-0
runs:
  - {label: test-trimodal, state: trimodal}
  - {label: test-asymmetric-double-well, state: asymmetric-double-well}
  - {label: test-200, state: {name: random, seed: 200}}
  - label: test-flow
    duration: 12 fs
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}
  - label: test-flow-again
    duration: 12 fs
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}

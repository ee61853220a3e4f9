# A training point in coupling and screening.
plasma: {coupling: 6.3}
ions: 40000
replicas: 1
seed: 6300
time_step: 0.025
equilibration_steps: 300
duration: 12 fs
frame_interval: 0.2 fs
output: ../../trajectories/train-6.3-0
runs:
  - label: train-flow
    state: {name: gaussian-mixture, weights: [1, 1], means: [[-0.45, 0, 0], [0.45, 0, 0]], covariances: [[0.45, 0.85, 0.25], [1.15, 2.1, 0.75]]}
  - {label: train-double-well, state: double-well, duration: 3 fs}
  - {label: train-2, state: {name: random, seed: 2}, duration: 3 fs}

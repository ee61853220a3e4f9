# Runs to equilibrium at Γ = 1.
plasma: {coupling: 1}
ions: 128000
replicas: 2
seed: 1100
time_step: 0.017
equilibration_steps: 300
duration: 21.2 fs
frame_interval: 0.2 fs
output: ../../trajectories/long-1
runs:
  - label: train-flow
    state: {name: gaussian-mixture, weights: [1, 1], means: [[-0.45, 0, 0], [0.45, 0, 0]], covariances: [[0.45, 0.85, 0.25], [1.15, 2.1, 0.75]]}
  - label: test-flow
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}

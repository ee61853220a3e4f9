# Runs to equilibrium at Γ = 8, for its viscosity and conductivity. No training sees them.
plasma: {coupling: 8}
ions: 128000
replicas: 2
seed: 8000
time_step: 0.027
equilibration_steps: 300
duration: 12 fs
frame_interval: 0.2 fs
output: ../../trajectories/test-long-8
runs:
  - label: test-flow
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}
  - label: test-flow-again
    state: {name: gaussian-mixture, weights: [3, 2], means: [[0, -0.4, 0], [0, 0.6, 0]], covariances: [[0.3, 0.5, 0.95], [0.7, 1.15, 2.1]]}

# A point that no training sees.
plasma: {coupling: 8.5, screening: 2.4}
ions: 36000
replicas: 2
seed: 8524
time_step: 0.025
equilibration_steps: 300
duration: 6 fs
frame_interval: 0.2 fs
output: ../../trajectories/test-8.5-2.4
runs:
  - {label: test-trimodal, state: trimodal}
  - {label: test-asymmetric-double-well, state: asymmetric-double-well}
  - {label: test-200, state: {name: random, seed: 200}}

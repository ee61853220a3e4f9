# A point that no training sees.
plasma: {coupling: 1.3, screening: 1.5}
ions: 64000
replicas: 2
seed: 1315
time_step: 0.017
equilibration_steps: 300
duration: 4 fs
frame_interval: 0.2 fs
output: ../../trajectories/test-1.3-1.5
runs:
  - {label: test-trimodal, state: trimodal}
  - {label: test-asymmetric-double-well, state: asymmetric-double-well}
  - {label: test-200, state: {name: random, seed: 200}}

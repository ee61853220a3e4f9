# A point that no training sees.
plasma: {coupling: 7.5}
ions: 64000
replicas: 2
seed: 7500
time_step: 0.025
equilibration_steps: 300
duration: 4 fs
frame_interval: 0.2 fs
output: ../../trajectories/test-7.5-0
runs:
  - {label: test-trimodal, state: trimodal}
  - {label: test-asymmetric-double-well, state: asymmetric-double-well}
  - {label: test-200, state: {name: random, seed: 200}}

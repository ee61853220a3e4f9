# A point that no training sees.
plasma: {coupling: 3.4}
ions: 64000
replicas: 2
seed: 3400
time_step: 0.022
equilibration_steps: 300
duration: 2 fs
frame_interval: 0.2 fs
output: ../../trajectories/test-3.4-0
runs:
  - {label: test-trimodal, state: trimodal}
  - {label: test-asymmetric-double-well, state: asymmetric-double-well}
  - {label: test-200, state: {name: random, seed: 200}}

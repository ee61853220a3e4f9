# Heating by disorder, of ions that start warm or cold.
plasma: {coupling: 3}
positions: uncorrelated
ions: 16000
replicas: 1
seed: 3001
time_step: 0.004
duration: 12
frame_interval: 0.125
output: ../../trajectories/train-uncorrelated-3-0
runs:
  - {label: warm, state: maxwellian}
  - {label: cold, state: {name: maxwellian, temperature: 0.1}}

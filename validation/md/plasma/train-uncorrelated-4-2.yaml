# Heating by disorder, of ions that start warm or cold.
plasma: {coupling: 4, screening: 2}
positions: uncorrelated
ions: 16000
replicas: 1
seed: 4021
time_step: 0.004
duration: 12
frame_interval: 0.125
output: ../../trajectories/train-uncorrelated-4-2
runs:
  - {label: warm, state: maxwellian}
  - {label: cold, state: {name: maxwellian, temperature: 0.1}}

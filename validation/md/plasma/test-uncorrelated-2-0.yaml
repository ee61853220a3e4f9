# Heating by disorder, of ions that start warm or cold. No fit sees it.
plasma: {coupling: 2}
positions: uncorrelated
ions: 6000
replicas: 1
seed: 2021
time_step: 0.004
duration: 12
frame_interval: 0.125
output: ../../trajectories/test-uncorrelated-2-0
runs:
  - {label: warm, state: maxwellian}
  - {label: cold, state: {name: maxwellian, temperature: 0.1}}

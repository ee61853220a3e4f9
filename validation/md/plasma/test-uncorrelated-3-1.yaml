# Heating by disorder, of ions that start warm or cold. No fit sees it.
plasma: {coupling: 3, screening: 1}
positions: uncorrelated
ions: 6000
replicas: 1
seed: 3011
time_step: 0.004
duration: 12
frame_interval: 0.125
output: ../../trajectories/test-uncorrelated-3-1
runs:
  - {label: warm, state: maxwellian}
  - {label: cold, state: {name: maxwellian, temperature: 0.1}}

# Jumps in temperature: up from 0.4 to 1, and down from 3 to 1. No fit sees them.
plasma: {coupling: 4, screening: 1}
ions: 12000
replicas: 1
seed: 4010
time_step: 0.018
equilibration_steps: 300
duration: 12
frame_interval: 0.125
output: ../../trajectories/test-jump-4-1
runs:
  - {label: up, state: maxwellian, positions: {temperature: 0.4}}
  - {label: down, state: maxwellian, positions: {temperature: 3}}

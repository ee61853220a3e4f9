# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 0.6, screening: 1}
species: {ion: {mass: 1, charge: 1}}
ions: 24000
replicas: 1
seed: 2105
time_step: 0.009
equilibration_steps: 300
duration: 6
frame_interval: 0.1
output: ../../trajectories/train-jump-0.6-1
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

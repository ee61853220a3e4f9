# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 3}
species: {ion: {mass: 1, charge: 1}}
ions: 12000
replicas: 1
seed: 2101
time_step: 0.02
equilibration_steps: 300
duration: 12
frame_interval: 0.1
output: ../../trajectories/train-jump-3-0
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 10}
species: {ion: {mass: 1, charge: 1}}
ions: 8000
replicas: 1
seed: 2102
time_step: 0.02
equilibration_steps: 500
duration: 12
frame_interval: 0.1
output: ../../trajectories/train-jump-10-0
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

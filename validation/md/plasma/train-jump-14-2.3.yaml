# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 14, screening: 2.3}
species: {ion: {mass: 1, charge: 1}}
ions: 12000
replicas: 1
seed: 2112
time_step: 0.02
equilibration_steps: 500
duration: 12
frame_interval: 0.1
output: ../../trajectories/train-jump-14-2.3
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.6}}

# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 0.9, screening: 3}
species: {ion: {mass: 1, charge: 1}}
ions: 48000
replicas: 1
seed: 2113
time_step: 0.01
equilibration_steps: 300
duration: 4
frame_interval: 0.1
output: ../../trajectories/train-jump-0.9-3
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

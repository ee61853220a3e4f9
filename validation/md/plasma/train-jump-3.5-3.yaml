# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 3.5, screening: 3}
species: {ion: {mass: 1, charge: 1}}
ions: 32000
replicas: 1
seed: 2114
time_step: 0.015
equilibration_steps: 300
duration: 8
frame_interval: 0.1
output: ../../trajectories/train-jump-3.5-3
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

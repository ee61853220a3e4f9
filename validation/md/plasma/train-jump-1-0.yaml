# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 1}
species: {ion: {mass: 1, charge: 1}}
ions: 16000
replicas: 1
seed: 2100
time_step: 0.012
equilibration_steps: 300
duration: 10
frame_interval: 0.1
output: ../../trajectories/train-jump-1-0
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

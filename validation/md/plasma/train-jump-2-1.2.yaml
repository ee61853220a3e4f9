# Jumps in temperature, for the rate at which potential and kinetic energy are exchanged.
plasma: {coupling: 2, screening: 1.2}
species: {ion: {mass: 1, charge: 1}}
ions: 16000
replicas: 1
seed: 2106
time_step: 0.015
equilibration_steps: 300
duration: 10
frame_interval: 0.1
output: ../../trajectories/train-jump-2-1.2
runs:
  - {label: up, state: {name: maxwellian, temperature: 2}}
  - {label: down, state: {name: maxwellian, temperature: 0.4}}

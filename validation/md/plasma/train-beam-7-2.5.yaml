# Thin beams of the plasma's own ions, for training.
plasma: {coupling: 7, screening: 2.5}
species:
  bulk: {mass: 1, charge: 1, density: 0.988}
  beam: {mass: 1, charge: 1, density: 0.012}
ions: 64000
replicas: 1
seed: 2407
time_step: 0.01
equilibration_steps: 250
duration: 10
frame_interval: 0.25
output: ../../trajectories/train-beam-7-2.5
runs:
  - {label: beam-4.5, time_step: 0.015, states: {beam: {name: maxwellian, mean: [4.5, 0, 0]}}}
  - {label: beam-7.5, time_step: 0.01, states: {beam: {name: maxwellian, mean: [7.5, 0, 0]}}}

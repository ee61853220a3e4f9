# Thin beams of the plasma's own ions, for training.
plasma: {coupling: 0.6}
species:
  bulk: {mass: 1, charge: 1, density: 0.988}
  beam: {mass: 1, charge: 1, density: 0.012}
ions: 32000
replicas: 1
seed: 2405
time_step: 0.01
equilibration_steps: 250
duration: 4
frame_interval: 0.25
output: ../../trajectories/train-beam-0.6-0
runs:
  - {label: beam-5, time_step: 0.006, states: {beam: {name: maxwellian, mean: [5, 0, 0]}}}

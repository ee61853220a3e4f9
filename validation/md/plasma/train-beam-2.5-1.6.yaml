# Thin beams of the plasma's own ions, for training.
plasma: {coupling: 2.5, screening: 1.6}
species:
  bulk: {mass: 1, charge: 1, density: 0.988}
  beam: {mass: 1, charge: 1, density: 0.012}
ions: 40000
replicas: 1
seed: 2406
time_step: 0.01
equilibration_steps: 250
duration: 6
frame_interval: 0.25
output: ../../trajectories/train-beam-2.5-1.6
runs:
  - {label: beam-3.5, time_step: 0.015, states: {beam: {name: maxwellian, mean: [3.5, 0, 0]}}}
  - {label: beam-6, time_step: 0.01, states: {beam: {name: maxwellian, mean: [6, 0, 0]}}}

# Thin beams of the plasma's own ions, which no fit sees.
plasma: {coupling: 3}
species:
  bulk: {mass: 1, charge: 1, density: 0.99}
  beam: {mass: 1, charge: 1, density: 0.01}
ions: 40000
replicas: 1
seed: 2402
time_step: 0.01
equilibration_steps: 250
duration: 6
frame_interval: 0.25
output: ../../trajectories/test-beam-3-0
runs:
  - {label: beam-4, time_step: 0.015, states: {beam: {name: maxwellian, mean: [4, 0, 0]}}}
  - {label: beam-7, time_step: 0.01, states: {beam: {name: maxwellian, mean: [7, 0, 0]}}}

# A mixture that no fit sees.
plasma: {coupling: 0.6, screening: 1.4}
species:
  first: {mass: 1, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 1.4, mean: [0.667, 0, 0]}}
  second: {mass: 3, charge: 4, density: 0.4, initial: {name: maxwellian, temperature: 0.45, mean: [-0.333, 0, 0]}}
ions: 32000
replicas: 1
seed: 2310
time_step: 0.013
equilibration_steps: 400
duration: 8
frame_interval: 0.25
output: ../../trajectories/test-mixture-3

# A mixture that no fit sees.
plasma: {coupling: 4, screening: 1.6}
species:
  first: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.55, mean: [0.833, 0, 0]}}
  second: {mass: 5, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 1.45, mean: [-0.167, 0, 0]}}
ions: 32000
replicas: 1
seed: 2304
time_step: 0.022
equilibration_steps: 400
duration: 20
frame_interval: 0.5
output: ../../trajectories/test-mixture-4

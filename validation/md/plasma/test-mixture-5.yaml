# A mixture that no fit sees.
plasma: {coupling: 1.6}
species:
  first: {mass: 1, charge: 1, density: 0.65, initial: {name: maxwellian, temperature: 0.65, mean: [0.519, 0, 0]}}
  second: {mass: 2, charge: 2, density: 0.35, initial: {name: maxwellian, temperature: 1.65, mean: [-0.481, 0, 0]}}
ions: 32000
replicas: 1
seed: 2305
time_step: 0.018
equilibration_steps: 400
duration: 10
frame_interval: 0.25
output: ../../trajectories/test-mixture-5

# A mixture that no fit sees.
plasma: {coupling: 2}
species:
  first: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 1.5, mean: [0.923, 0, 0]}}
  second: {mass: 12, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.5, mean: [-0.0769, 0, 0]}}
ions: 24000
replicas: 1
seed: 2301
time_step: 0.018
equilibration_steps: 600
duration: 24
frame_interval: 0.5
output: ../../trajectories/test-mixture-1

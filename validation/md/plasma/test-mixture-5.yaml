# A mixture that no fit sees.
plasma: {coupling: 3, screening: 2.4}
species:
  first: {mass: 1, charge: 1, density: 0.55, initial: {name: maxwellian, temperature: 0.6, mean: [0.942, 0, 0]}}
  second: {mass: 20, charge: 2, density: 0.45, initial: {name: maxwellian, temperature: 1.49, mean: [-0.0576, 0, 0]}}
ions: 32000
replicas: 1
seed: 2308
time_step: 0.02
equilibration_steps: 600
duration: 28
frame_interval: 0.5
output: ../../trajectories/test-mixture-5

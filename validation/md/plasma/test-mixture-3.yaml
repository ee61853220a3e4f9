# A mixture that no fit sees.
plasma: {coupling: 1, screening: 1.5}
species:
  first: {mass: 1, charge: 1, density: 0.65, initial: {name: maxwellian, temperature: 1.35, mean: [0.915, 0, 0]}}
  second: {mass: 20, charge: 3, density: 0.35, initial: {name: maxwellian, temperature: 0.45, mean: [-0.085, 0, 0]}}
ions: 24000
replicas: 1
seed: 2303
time_step: 0.015
equilibration_steps: 600
duration: 18
frame_interval: 0.5
output: ../../trajectories/test-mixture-3

# A mixture that no fit sees.
plasma: {coupling: 0.8, screening: 2.5}
species:
  first: {mass: 1, charge: 1, density: 0.75, initial: {name: maxwellian, temperature: 1.35, mean: [0.824, 0, 0]}}
  second: {mass: 14, charge: 6, density: 0.25, initial: {name: maxwellian, temperature: 0.45, mean: [-0.176, 0, 0]}}
ions: 32000
replicas: 1
seed: 2306
time_step: 0.014
equilibration_steps: 600
duration: 12
frame_interval: 0.25
output: ../../trajectories/test-mixture-6

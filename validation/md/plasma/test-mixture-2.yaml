# A mixture that no fit sees.
plasma: {coupling: 0.4}
species:
  first: {mass: 1, charge: 1, density: 0.8, initial: {name: maxwellian, temperature: 0.8, mean: [0.75, 0, 0]}}
  second: {mass: 12, charge: 6, density: 0.2, initial: {name: maxwellian, temperature: 1.8, mean: [-0.25, 0, 0]}}
ions: 24000
replicas: 1
seed: 2302
time_step: 0.012
equilibration_steps: 600
duration: 8
frame_interval: 0.25
output: ../../trajectories/test-mixture-2

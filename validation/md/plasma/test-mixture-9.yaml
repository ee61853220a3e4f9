# A mixture that no fit sees.
plasma: {coupling: 6}
species:
  first: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 1.45, mean: [0.6, 0, 0]}}
  second: {mass: 1.5, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.55, mean: [-0.4, 0, 0]}}
ions: 48000
replicas: 1
seed: 2309
time_step: 0.025
equilibration_steps: 400
duration: 12
frame_interval: 0.25
output: ../../trajectories/test-mixture-9

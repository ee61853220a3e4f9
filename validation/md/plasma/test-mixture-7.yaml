# A mixture that no fit sees.
plasma: {coupling: 0.9}
species:
  first: {mass: 1, charge: 1, density: 0.7, initial: {name: maxwellian, temperature: 1.35, mean: [0.75, 0, 0]}}
  second: {mass: 7, charge: 3, density: 0.3, initial: {name: maxwellian, temperature: 0.45, mean: [-0.25, 0, 0]}}
ions: 48000
replicas: 1
seed: 2307
time_step: 0.016
equilibration_steps: 400
duration: 12
frame_interval: 0.25
output: ../../trajectories/test-mixture-7

# A mixture for training.
plasma: {coupling: 0.5}
species:
  first: {mass: 1, charge: 1, density: 0.4, initial: {name: maxwellian, temperature: 1.5, mean: [0.9, 0, 0]}}
  second: {mass: 6, charge: 3, density: 0.6, initial: {name: maxwellian, temperature: 0.67, mean: [-0.1, 0, 0]}}
ions: 24000
replicas: 1
seed: 2213
time_step: 0.012
equilibration_steps: 400
duration: 8
frame_interval: 0.25
output: ../../trajectories/train-mixture-13

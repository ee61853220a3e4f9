# A mixture for training.
plasma: {coupling: 7}
species:
  first: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.6, mean: [0.8, 0, 0]}}
  second: {mass: 4, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 1.4, mean: [-0.2, 0, 0]}}
ions: 24000
replicas: 1
seed: 2210
time_step: 0.025
equilibration_steps: 400
duration: 16
frame_interval: 0.5
output: ../../trajectories/train-mixture-10

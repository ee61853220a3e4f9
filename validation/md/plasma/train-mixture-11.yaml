# A mixture for training.
plasma: {coupling: 1}
species:
  first: {mass: 1, charge: 1, density: 0.9, initial: {name: maxwellian, temperature: 0.9, mean: [0.5, 0, 0]}}
  second: {mass: 9, charge: 4, density: 0.1, initial: {name: maxwellian, temperature: 1.9, mean: [-0.5, 0, 0]}}
ions: 16000
replicas: 1
seed: 2211
time_step: 0.016
equilibration_steps: 400
duration: 12
frame_interval: 0.25
output: ../../trajectories/train-mixture-11

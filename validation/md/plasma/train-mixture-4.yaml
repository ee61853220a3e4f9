# A mixture for training.
plasma: {coupling: 1.2, screening: 1.3}
species:
  first: {mass: 1, charge: 1, density: 0.7, initial: {name: maxwellian, temperature: 0.7, mean: [0.75, 0, 0]}}
  second: {mass: 7, charge: 3, density: 0.3, initial: {name: maxwellian, temperature: 1.7, mean: [-0.25, 0, 0]}}
ions: 16000
replicas: 1
seed: 2204
time_step: 0.016
equilibration_steps: 400
duration: 14
frame_interval: 0.5
output: ../../trajectories/train-mixture-4

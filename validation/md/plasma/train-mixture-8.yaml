# A mixture for training.
plasma: {coupling: 1.5, screening: 1.5}
species:
  first: {mass: 1, charge: 1, density: 0.4, initial: {name: maxwellian, temperature: 1.5, mean: [0.968, 0, 0]}}
  second: {mass: 20, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 0.67, mean: [-0.0323, 0, 0]}}
ions: 16000
replicas: 1
seed: 2212
time_step: 0.016
equilibration_steps: 600
duration: 28
frame_interval: 0.5
output: ../../trajectories/train-mixture-8

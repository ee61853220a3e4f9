# A mixture for training.
plasma: {coupling: 0.7, screening: 2.2}
species:
  first: {mass: 1, charge: 1, density: 0.7, initial: {name: maxwellian, temperature: 1.35, mean: [0.885, 0, 0]}}
  second: {mass: 18, charge: 5, density: 0.3, initial: {name: maxwellian, temperature: 0.45, mean: [-0.115, 0, 0]}}
ions: 16000
replicas: 1
seed: 2206
time_step: 0.013
equilibration_steps: 600
duration: 14
frame_interval: 0.5
output: ../../trajectories/train-mixture-6

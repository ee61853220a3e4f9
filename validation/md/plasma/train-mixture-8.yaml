# A mixture for training.
plasma: {coupling: 0.6, screening: 1.4}
species:
  first: {mass: 1, charge: 1, density: 0.75, initial: {name: maxwellian, temperature: 0.75, mean: [0.571, 0, 0]}}
  second: {mass: 4, charge: 4, density: 0.25, initial: {name: maxwellian, temperature: 1.75, mean: [-0.429, 0, 0]}}
ions: 16000
replicas: 1
seed: 2208
time_step: 0.014
equilibration_steps: 400
duration: 8
frame_interval: 0.25
output: ../../trajectories/train-mixture-8

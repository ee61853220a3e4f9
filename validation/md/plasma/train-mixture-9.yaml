# A mixture for training.
plasma: {coupling: 3, screening: 2.8}
species:
  first: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.6, mean: [0.75, 0, 0]}}
  second: {mass: 3, charge: 2, density: 0.5, initial: {name: maxwellian, temperature: 1.4, mean: [-0.25, 0, 0]}}
ions: 16000
replicas: 1
seed: 2209
time_step: 0.02
equilibration_steps: 400
duration: 16
frame_interval: 0.5
output: ../../trajectories/train-mixture-9

# A mixture for training.
plasma: {coupling: 5, screening: 2}
species:
  first: {mass: 1, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 1.4, mean: [0.87, 0, 0]}}
  second: {mass: 10, charge: 1, density: 0.4, initial: {name: maxwellian, temperature: 0.45, mean: [-0.13, 0, 0]}}
ions: 16000
replicas: 1
seed: 2205
time_step: 0.022
equilibration_steps: 600
duration: 32
frame_interval: 0.5
output: ../../trajectories/train-mixture-5

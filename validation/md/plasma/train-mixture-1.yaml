# A mixture for training.
plasma: {coupling: 2.5}
species:
  first: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 1.45, mean: [0.941, 0, 0]}}
  second: {mass: 16, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.55, mean: [-0.0588, 0, 0]}}
ions: 16000
replicas: 1
seed: 2201
time_step: 0.02
equilibration_steps: 600
duration: 24
frame_interval: 0.5
output: ../../trajectories/train-mixture-1

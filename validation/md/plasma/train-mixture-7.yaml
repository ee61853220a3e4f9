# A mixture for training.
plasma: {coupling: 1.5}
species:
  first: {mass: 1, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 1.35, mean: [0.4, 0, 0]}}
  second: {mass: 1, charge: 2, density: 0.4, initial: {name: maxwellian, temperature: 0.47, mean: [-0.6, 0, 0]}}
ions: 16000
replicas: 1
seed: 2207
time_step: 0.018
equilibration_steps: 400
duration: 8
frame_interval: 0.25
output: ../../trajectories/train-mixture-7

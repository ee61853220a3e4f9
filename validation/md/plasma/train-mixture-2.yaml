# A mixture for training.
plasma: {coupling: 0.8}
species:
  first: {mass: 1, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 0.65, mean: [0.93, 0, 0]}}
  second: {mass: 20, charge: 2, density: 0.4, initial: {name: maxwellian, temperature: 1.52, mean: [-0.0698, 0, 0]}}
ions: 16000
replicas: 1
seed: 2202
time_step: 0.016
equilibration_steps: 600
duration: 16
frame_interval: 0.5
output: ../../trajectories/train-mixture-2

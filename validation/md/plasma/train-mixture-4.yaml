# A mixture for training.
plasma: {coupling: 1, screening: 1.8}
species:
  first: {mass: 1, charge: 1, density: 0.88, initial: {name: maxwellian, temperature: 1.35, mean: [0.214, 0, 0]}}
  second: {mass: 2, charge: 6, density: 0.12, initial: {name: maxwellian, temperature: 0.45, mean: [-0.786, 0, 0]}}
ions: 16000
replicas: 1
seed: 2214
time_step: 0.016
equilibration_steps: 400
duration: 8
frame_interval: 0.25
output: ../../trajectories/train-mixture-4

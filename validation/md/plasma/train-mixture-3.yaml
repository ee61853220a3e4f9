# A mixture for training.
plasma: {coupling: 0.35}
species:
  first: {mass: 1, charge: 1, density: 0.85, initial: {name: maxwellian, temperature: 1.35, mean: [0.679, 0, 0]}}
  second: {mass: 12, charge: 6, density: 0.15, initial: {name: maxwellian, temperature: 0.45, mean: [-0.321, 0, 0]}}
ions: 16000
replicas: 1
seed: 2203
time_step: 0.01
equilibration_steps: 600
duration: 8
frame_interval: 0.25
output: ../../trajectories/train-mixture-3

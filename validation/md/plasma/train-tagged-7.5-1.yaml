# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 7.5, screening: 1}
ions: 4000
replicas: 1
seed: 7511
time_step: 0.025
equilibration_steps: 300
duration: 80
frame_interval: 0.5
output: ../../trajectories/train-tagged-7.5-1
runs:
  - {label: train-maxwellian, state: maxwellian}

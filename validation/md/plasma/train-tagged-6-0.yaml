# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 6}
ions: 4000
replicas: 1
seed: 6001
time_step: 0.025
equilibration_steps: 300
duration: 80
frame_interval: 0.5
output: ../../trajectories/train-tagged-6-0
runs:
  - {label: train-maxwellian, state: maxwellian}

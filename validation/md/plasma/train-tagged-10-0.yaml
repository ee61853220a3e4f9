# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 10}
ions: 4000
replicas: 1
seed: 10001
time_step: 0.025
equilibration_steps: 300
duration: 80
frame_interval: 0.5
output: ../../trajectories/train-tagged-10-0
runs:
  - {label: train-maxwellian, state: maxwellian}

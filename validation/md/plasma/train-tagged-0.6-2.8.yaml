# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 0.6, screening: 2.8}
ions: 4000
replicas: 1
seed: 629
time_step: 0.012
equilibration_steps: 300
duration: 160
frame_interval: 0.5
output: ../../trajectories/train-tagged-0.6-2.8
runs:
  - {label: train-maxwellian, state: maxwellian}

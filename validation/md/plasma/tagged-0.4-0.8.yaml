# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 0.4, screening: 0.8}
ions: 2000
replicas: 1
seed: 408
time_step: 0.011
equilibration_steps: 300
duration: 70
frame_interval: 1
output: ../../trajectories/tagged-0.4-0.8
runs:
  - {label: train-maxwellian, state: maxwellian}

# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 1.5, screening: 0.6}
ions: 2000
replicas: 1
seed: 1506
time_step: 0.018
equilibration_steps: 300
duration: 40
frame_interval: 0.5
output: ../../trajectories/tagged-1.5-0.6
runs:
  - {label: train-maxwellian, state: maxwellian}

# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 5, screening: 2}
ions: 2000
replicas: 1
seed: 5020
time_step: 0.025
equilibration_steps: 300
duration: 80
frame_interval: 0.5
output: ../../trajectories/tagged-5-2
runs:
  - {label: train-maxwellian, state: maxwellian}

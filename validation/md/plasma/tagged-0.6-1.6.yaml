# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 0.6, screening: 1.6}
ions: 2000
replicas: 1
seed: 616
time_step: 0.012
equilibration_steps: 300
duration: 120
frame_interval: 1
output: ../../trajectories/tagged-0.6-1.6
runs:
  - {label: train-maxwellian, state: maxwellian}

# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 0.15, screening: 1.7}
ions: 2000
replicas: 1
seed: 167
time_step: 0.007
equilibration_steps: 300
duration: 250
frame_interval: 2
output: ../../trajectories/tagged-0.15-1.7
runs:
  - {label: train-maxwellian, state: maxwellian}

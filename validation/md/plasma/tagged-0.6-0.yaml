# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 0.6}
ions: 2000
replicas: 1
seed: 600
time_step: 0.012
equilibration_steps: 300
duration: 60
frame_interval: 0.5
output: ../../trajectories/tagged-0.6-0
runs:
  - {label: train-maxwellian, state: maxwellian}

# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 0.2}
ions: 2000
replicas: 1
seed: 200
time_step: 0.008
equilibration_steps: 300
duration: 120
frame_interval: 1
output: ../../trajectories/tagged-0.2-0
runs:
  - {label: train-maxwellian, state: maxwellian}

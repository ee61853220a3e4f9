# A small plasma in equilibrium, for the memory of its tagged ions.
plasma: {coupling: 3, screening: 3}
ions: 4000
replicas: 1
seed: 3031
time_step: 0.02
equilibration_steps: 300
duration: 160
frame_interval: 0.5
output: ../../trajectories/train-tagged-3-3
runs:
  - {label: train-maxwellian, state: maxwellian}

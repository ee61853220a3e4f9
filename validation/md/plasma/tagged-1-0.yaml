# A plasma in equilibrium, for the memory of its tagged ions. No training sees it.
plasma: {coupling: 1}
ions: 4000
replicas: 1
seed: 77
time_step: 0.018
equilibration_steps: 300
duration: 160
frame_interval: 0.5
output: ../../trajectories/tagged-1-0
runs:
  - {label: test-maxwellian, state: maxwellian}

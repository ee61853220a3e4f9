# A plasma in equilibrium, for the memory of its tagged ions. No training sees it.
plasma: {coupling: 8}
ions: 4000
replicas: 1
seed: 77
time_step: 0.02
equilibration_steps: 300
duration: 160
frame_interval: 0.5
output: ../../trajectories/test-tagged-8-0
runs:
  - {label: test-maxwellian, state: maxwellian}

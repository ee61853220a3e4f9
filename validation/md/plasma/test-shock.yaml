# The halves of a long periodic box move at ±2.5σ. They meet at L/2, where two shocks start, and
# part at its ends. No fit sees it.
plasma: {coupling: 2.5, screening: 1.5}
ions: 48000
box_length: 540
replicas: 2
seed: 2515
time_step: 0.013
equilibration_steps: 300
duration: 40
frame_interval: 1
output: ../../trajectories/test-shock
runs:
  - label: shock
    state: {name: maxwellian, mean: [2.5*tanh(16*sin(2*pi*x/L)), 0, 0]}
    profile_cells: 192

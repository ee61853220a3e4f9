# Jumps in temperature of hydrogen with helium. No fit sees them.
plasma: {coupling: 1}
species:
  H: {density: 0.5}
  He: {density: 0.5}
ions: 12000
replicas: 1
seed: 1012
time_step: 0.014
equilibration_steps: 400
duration: 12
frame_interval: 0.125
output: ../../trajectories/test-jump-hydrogen-helium
runs:
  - {label: up, states: {H: {name: maxwellian, temperature: 2}, He: {name: maxwellian, temperature: 2}}}
  - {label: down, states: {H: {name: maxwellian, temperature: 0.4}, He: {name: maxwellian, temperature: 0.4}}}

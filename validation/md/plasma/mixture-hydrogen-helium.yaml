# Hydrogen with helium, at a mean coupling near 1. No training sees it.
plasma: {coupling: 0.5}
species:
  H: {density: 0.5, initial: {name: maxwellian, temperature: 1.5, mean: [1, 0, 0]}}
  He: {density: 0.5, initial: {name: maxwellian, temperature: 0.5, mean: [-0.25, 0, 0]}}
ions: 54000
replicas: 1
seed: 7
time_step: 0.015
equilibration_steps: 300
duration: 16
frame_interval: 0.5
output: ../../trajectories/mixture-hydrogen-helium

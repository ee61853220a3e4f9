# Masses 1 and 4 of equal charge. No training sees it.
plasma: {coupling: 1}
species:
  light: {mass: 1, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 1.5, mean: [1, 0, 0]}}
  heavy: {mass: 4, charge: 1, density: 0.5, initial: {name: maxwellian, temperature: 0.5, mean: [-0.25, 0, 0]}}
ions: 54000
replicas: 1
seed: 14
time_step: 0.015
equilibration_steps: 300
duration: 16
frame_interval: 0.5
output: ../../trajectories/mixture-masses

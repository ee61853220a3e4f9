# Deuterium with lithium. The rules for a pair's kernel were chosen on it, among others.
plasma: {coupling: 0.35}
species:
  D: {density: 0.7, initial: {name: maxwellian, temperature: 0.75, mean: [0.6, 0, 0]}}
  Li: {density: 0.3, initial: {name: maxwellian, temperature: 1.3, mean: [-0.4, 0, 0]}}
ions: 32000
replicas: 1
seed: 22
time_step: 0.02
equilibration_steps: 300
duration: 20
frame_interval: 1
output: ../../trajectories/mixture-choice-lithium

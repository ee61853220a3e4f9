# Equal masses of unequal charge. The rules for a pair's kernel were chosen on it, among others.
plasma: {coupling: 0.4}
species:
  single: {mass: 1, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 0.7, mean: [0.5, 0, 0]}}
  double: {mass: 1, charge: 2, density: 0.4, initial: {name: maxwellian, temperature: 1.2, mean: [-0.75, 0, 0]}}
ions: 32000
replicas: 1
seed: 21
time_step: 0.015
equilibration_steps: 300
duration: 12
frame_interval: 0.5
output: ../../trajectories/mixture-choice-charges

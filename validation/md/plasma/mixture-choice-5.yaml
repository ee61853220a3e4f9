# One of the mixtures on which the rules that carry a kernel over to a pair were chosen.
plasma: {coupling: 0.3}
species:
  first: {mass: 1, charge: 1, density: 0.7, initial: {name: maxwellian, temperature: 1.25, mean: [0.648, 0, 0]}}
  second: {mass: 6, charge: 3, density: 0.3, initial: {name: maxwellian, temperature: 0.45, mean: [-0.252, 0, 0]}}
ions: 48000
replicas: 1
seed: 35
time_step: 0.018
equilibration_steps: 400
duration: 16
frame_interval: 1
output: ../../trajectories/mixture-choice-5

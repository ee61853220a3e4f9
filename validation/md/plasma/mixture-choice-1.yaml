# One of the mixtures on which the rules that carry a kernel over to a pair were chosen.
plasma: {coupling: 1.4}
species:
  first: {mass: 1, charge: 1, density: 0.4, initial: {name: maxwellian, temperature: 1.45, mean: [0.789, 0, 0]}}
  second: {mass: 2.5, charge: 1, density: 0.6, initial: {name: maxwellian, temperature: 0.7, mean: [-0.211, 0, 0]}}
ions: 48000
replicas: 1
seed: 31
time_step: 0.018
equilibration_steps: 400
duration: 16
frame_interval: 1
output: ../../trajectories/mixture-choice-1

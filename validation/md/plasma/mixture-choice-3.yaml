# One of the mixtures on which the rules that carry a kernel over to a pair were chosen.
plasma: {coupling: 0.7}
species:
  first: {mass: 1, charge: 1, density: 0.35, initial: {name: maxwellian, temperature: 1.6, mean: [0.743, 0, 0]}}
  second: {mass: 7, charge: 1, density: 0.65, initial: {name: maxwellian, temperature: 0.68, mean: [-0.057, 0, 0]}}
ions: 48000
replicas: 1
seed: 33
time_step: 0.018
equilibration_steps: 400
duration: 16
frame_interval: 1
output: ../../trajectories/mixture-choice-3

# One of the mixtures on which the rules that carry a kernel over to a pair were chosen.
plasma: {coupling: 0.3}
species:
  first: {mass: 1, charge: 1, density: 0.8, initial: {name: maxwellian, temperature: 1.12, mean: [0.900, 0, 0]}}
  second: {mass: 12, charge: 4, density: 0.2, initial: {name: maxwellian, temperature: 0.5, mean: [-0.300, 0, 0]}}
ions: 48000
replicas: 1
seed: 37
time_step: 0.018
equilibration_steps: 400
duration: 16
frame_interval: 1
output: ../../trajectories/mixture-choice-7

# One of the mixtures on which the rules that carry a kernel over to a pair were chosen.
plasma: {coupling: 0.35}
species:
  first: {mass: 1, charge: 1, density: 0.4, initial: {name: maxwellian, temperature: 0.5, mean: [0.818, 0, 0]}}
  second: {mass: 3, charge: 2, density: 0.6, initial: {name: maxwellian, temperature: 1.33, mean: [-0.182, 0, 0]}}
ions: 48000
replicas: 1
seed: 36
time_step: 0.018
equilibration_steps: 400
duration: 16
frame_interval: 1
output: ../../trajectories/mixture-choice-6

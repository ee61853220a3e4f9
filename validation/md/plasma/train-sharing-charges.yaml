# A mixture is cooled, to see how its species share the heat that their correlations give up.
plasma: {coupling: 1.5, screening: 1.5}
species: {light: {mass: 1, charge: 1, density: 0.5}, heavy: {mass: 1.5, charge: 2, density: 0.5}}
ions: 8000
replicas: 1
seed: 3103
time_step: 0.02
equilibration_steps: 250
duration: 6
frame_interval: 0.25
output: ../../trajectories/train-sharing-charges
runs:
  - {label: down, state: {name: maxwellian, temperature: 0.3}}

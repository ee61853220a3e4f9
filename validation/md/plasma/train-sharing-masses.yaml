# A mixture is cooled, to see how its species share the heat that their correlations give up.
plasma: {coupling: 2}
species: {light: {mass: 1, charge: 1, density: 0.5}, heavy: {mass: 6, charge: 1, density: 0.5}}
ions: 8000
replicas: 1
seed: 3101
time_step: 0.02
equilibration_steps: 250
duration: 6
frame_interval: 0.25
output: ../../trajectories/train-sharing-masses
runs:
  - {label: down, state: {name: maxwellian, temperature: 0.3}}

# Ions that are born cold at random places, and ring for several periods.
plasma: {coupling: 2.6, screening: 0.35}
positions: uncorrelated
ions: 12000
replicas: 1
seed: 5102
time_step: 0.004
duration: 20
frame_interval: 0.125
output: ../../trajectories/train-cold-2.6-0.35
runs:
  - {label: cold, state: {name: maxwellian, temperature: 0.01}}

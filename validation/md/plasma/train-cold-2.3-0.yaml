# Ions that are born cold at random places, and ring for several periods.
plasma: {coupling: 2.3}
positions: uncorrelated
ions: 16000
replicas: 1
seed: 5101
time_step: 0.004
duration: 20
frame_interval: 0.125
output: ../../trajectories/train-cold-2.3-0
runs:
  - {label: cold, state: {name: maxwellian, temperature: 0.01}}

# Ions that are born cold at random places, and ring for several periods. No fit sees it.
plasma: {coupling: 2.8, screening: 0.5}
positions: uncorrelated
ions: 16000
replicas: 1
seed: 5212
time_step: 0.004
duration: 20
frame_interval: 0.125
output: ../../trajectories/test-cold-2.8-0.5
runs:
  - {label: cold, state: {name: maxwellian, temperature: 0.01}}

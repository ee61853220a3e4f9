# Ions that are born cold at random places, and ring for several periods. No fit sees it.
plasma: {coupling: 4.2, screening: 1.5}
positions: uncorrelated
ions: 16000
replicas: 1
seed: 5203
time_step: 0.004
duration: 20
frame_interval: 0.125
output: ../../trajectories/test-cold-4.2-1.5
runs:
  - {label: cold, state: {name: maxwellian, temperature: 0.01}}

# Ions that are born cold at random places, and ring for several periods. No fit sees it.
plasma: {coupling: 2.4}
positions: uncorrelated
ions: 24000
replicas: 1
seed: 5201
time_step: 0.004
duration: 20
frame_interval: 0.125
output: ../../trajectories/test-cold-2.4-0
runs:
  - {label: cold, state: {name: maxwellian, temperature: 0.01}}

# The paper's plasma at 10 eV: its nine states, 24 random ones, and a finer rerun of one.
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
ions: 128000
replicas: 8
seed: 232
duration: 2 fs
frame_interval: 0.1 fs
output: ../trajectories/gamma-2.32
runs:
  - uniform
  - double-well
  - trimodal
  - {label: train-0, state: {name: random, seed: 0}, replicas: 2}
  - {label: train-1, state: {name: random, seed: 1}, replicas: 2}
  - {label: train-2, state: {name: random, seed: 2}, replicas: 2}
  - {label: train-3, state: {name: random, seed: 3}, replicas: 2}
  - {label: train-4, state: {name: random, seed: 4}, replicas: 2}
  - {label: train-5, state: {name: random, seed: 5}, replicas: 2}
  - {label: train-6, state: {name: random, seed: 6}, replicas: 2}
  - {label: train-7, state: {name: random, seed: 7}, replicas: 2}
  - {label: train-8, state: {name: random, seed: 8}, replicas: 2}
  - {label: train-9, state: {name: random, seed: 9}, replicas: 2}
  - {label: train-10, state: {name: random, seed: 10}, replicas: 2}
  - {label: train-11, state: {name: random, seed: 11}, replicas: 2}
  - {label: bi-maxwellian-441, state: {name: bi-maxwellian, ratios: [4, 4, 1]}, duration: 6 fs}
  - {label: bi-maxwellian-114, state: {name: bi-maxwellian, ratios: [1, 1, 4]}, duration: 6 fs}
  - {label: validation-100, state: {name: random, seed: 100}, replicas: 4}
  - {label: validation-101, state: {name: random, seed: 101}, replicas: 4}
  - {label: validation-102, state: {name: random, seed: 102}, replicas: 4}
  - {label: validation-103, state: {name: random, seed: 103}, replicas: 4}
  - chi-squared
  - radial-oscillation
  - asymmetric-double-well
  - correlated-double-well
  - {label: test-200, state: {name: random, seed: 200}, replicas: 4}
  - {label: test-201, state: {name: random, seed: 201}, replicas: 4}
  - {label: test-202, state: {name: random, seed: 202}, replicas: 4}
  - {label: test-203, state: {name: random, seed: 203}, replicas: 4}
  - {label: test-204, state: {name: random, seed: 204}, replicas: 4}
  - {label: test-205, state: {name: random, seed: 205}, replicas: 4}
  - {label: test-206, state: {name: random, seed: 206}, replicas: 4}
  - {label: test-207, state: {name: random, seed: 207}, replicas: 4}
  - label: trimodal-fine
    state: trimodal
    replicas: 2
    time_step: 0.005
    pppm: {cutoff: 5.0, splitting: 0.6, mesh_spacing: 0.85}

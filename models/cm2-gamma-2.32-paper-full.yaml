description: CM2 by the paper's own method, run to its end; for comparison
output: cm2-gamma-2.32-paper-full.onnx
method: paper
until: 2 fs
pairs_per_ion: 3
trajectories:
  - ../validation/trajectories/long-2.32/paper-uniform
  - ../validation/trajectories/long-2.32/paper-bi-maxwellian-441
  - ../validation/trajectories/long-2.32/paper-bi-maxwellian-114
  - ../validation/trajectories/long-2.32/paper-double-well
score_on:
  - ../validation/data/gamma-2.32/trimodal.h5
  - ../validation/data/gamma-2.32/chi-squared.h5
  - ../validation/data/gamma-2.32/radial-oscillation.h5
  - ../validation/data/gamma-2.32/asymmetric-double-well.h5
  - ../validation/data/gamma-2.32/correlated-double-well.h5

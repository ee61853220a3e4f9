description: CM2 by the paper's own method, stopped early; for comparison
output: cm2-gamma-2.32-paper.onnx
method: paper
steps: 3000
until: 2 fs
pairs_per_ion: 1
trajectories:
  - ../validation/trajectories/gamma-2.32/uniform
  - ../validation/trajectories/gamma-2.32/bi-maxwellian-441
  - ../validation/trajectories/gamma-2.32/bi-maxwellian-114
  - ../validation/trajectories/gamma-2.32/double-well
score_on:
  - ../validation/data/gamma-2.32/trimodal.h5
  - ../validation/data/gamma-2.32/chi-squared.h5
  - ../validation/data/gamma-2.32/radial-oscillation.h5
  - ../validation/data/gamma-2.32/asymmetric-double-well.h5
  - ../validation/data/gamma-2.32/correlated-double-well.h5

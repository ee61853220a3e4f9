description: CM2 for the paper's plasma at 10 eV
output: cm2-gamma-2.32.onnx
trajectories:
  - ../validation/trajectories/gamma-2.32/uniform
  - ../validation/trajectories/gamma-2.32/bi-maxwellian-441
  - ../validation/trajectories/gamma-2.32/bi-maxwellian-114
  - ../validation/trajectories/gamma-2.32/double-well
  - ../validation/trajectories/gamma-2.32/train-0
  - ../validation/trajectories/gamma-2.32/train-1
  - ../validation/trajectories/gamma-2.32/train-2
  - ../validation/trajectories/gamma-2.32/train-3
  - ../validation/trajectories/gamma-2.32/train-4
  - ../validation/trajectories/gamma-2.32/train-5
  - ../validation/trajectories/gamma-2.32/train-6
  - ../validation/trajectories/gamma-2.32/train-7
  - ../validation/trajectories/gamma-2.32/train-8
  - ../validation/trajectories/gamma-2.32/train-9
  - ../validation/trajectories/gamma-2.32/train-10
  - ../validation/trajectories/gamma-2.32/train-11
score_on:
  - ../validation/data/gamma-2.32/trimodal.h5
  - ../validation/data/gamma-2.32/chi-squared.h5
  - ../validation/data/gamma-2.32/radial-oscillation.h5
  - ../validation/data/gamma-2.32/asymmetric-double-well.h5
  - ../validation/data/gamma-2.32/correlated-double-well.h5

description: CM2 for the paper's plasma at 100 eV
output: cm2-gamma-0.232.onnx
trajectories:
  - ../validation/trajectories/gamma-0.232/uniform
  - ../validation/trajectories/gamma-0.232/bi-maxwellian-441
  - ../validation/trajectories/gamma-0.232/bi-maxwellian-114
  - ../validation/trajectories/gamma-0.232/double-well
  - ../validation/trajectories/gamma-0.232/train-0
  - ../validation/trajectories/gamma-0.232/train-2
score_on:
  - ../validation/data/gamma-0.232/trimodal.h5
  - ../validation/data/gamma-0.232/radial-oscillation.h5

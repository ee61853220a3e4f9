# A wave in velocity and one in temperature, for the momentum and heat that correlations pass on.
# They are a quarter of a wavelength apart, so each can be told from the other.
plasma: {coupling: 3, screening: 0}
ions: 32000
replicas: 1
seed: 3201
time_step: 0.025
equilibration_steps: 220
duration: 12
frame_interval: 0.5
output: ../../trajectories/train-transfer-3-0
runs:
  - label: waves
    state: {name: maxwellian, mean: [0.5*sin(2*pi*x/L), 0, 0], temperature: 1 + 0.5*sin(2*pi*x/L)}
    wavelengths: 6

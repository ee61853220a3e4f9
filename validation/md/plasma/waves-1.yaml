# Three waves with k λ_D near 0.2, from the positions of the long runs. No training sees them.
plasma: {coupling: 1}
ions: 128000
replicas: 1
seed: 1100
time_step: 0.017
equilibration_steps: 300
duration: 16
frame_interval: 0.5
output: ../../trajectories/long-1
runs:
  - label: wave-shear
    state: {name: maxwellian, mean: [0, sin(2*pi*x/L), 0]}
    wavelengths: 4
  - label: wave-oscillation
    state: {name: maxwellian, mean: [0.4*sin(2*pi*x/L), 0, 0]}
    wavelengths: 4
  - label: wave-temperature
    state: {name: maxwellian, temperature: 1 + 0.4*cos(2*pi*x/L)}
    wavelengths: 4

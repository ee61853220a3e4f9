# Three waves with k λ_D near 0.2. No fit sees them.
plasma: {coupling: 3, screening: 1.5}
ions: 128000
replicas: 1
seed: 3015
time_step: 0.025
equilibration_steps: 300
duration: 16
frame_interval: 0.5
output: ../../trajectories/test-waves-3-1.5
runs:
  - label: wave-oscillation
    state: {name: maxwellian, mean: [0.4*sin(2*pi*x/L), 0, 0]}
    wavelengths: 7
  - label: wave-temperature
    state: {name: maxwellian, temperature: 1 + 0.4*cos(2*pi*x/L)}
    wavelengths: 7
  - label: wave-shear
    state: {name: maxwellian, mean: [0, sin(2*pi*x/L), 0]}
    wavelengths: 7

# Three waves with k λ_D near 0.2, from the positions of the long runs. No training sees them.
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
ions: 128000
replicas: 1
seed: 1232
time_step: 0.024
equilibration_steps: 300
duration: 16
frame_interval: 0.5
output: ../../trajectories/long-2.32
runs:
  - label: wave-shear
    state: {name: maxwellian, mean: [0, sin(2*pi*x/L), 0]}
    wavelengths: 6
  - label: wave-oscillation
    state: {name: maxwellian, mean: [0.4*sin(2*pi*x/L), 0, 0]}
    wavelengths: 6
  - label: wave-temperature
    state: {name: maxwellian, temperature: 1 + 0.4*cos(2*pi*x/L)}
    wavelengths: 6

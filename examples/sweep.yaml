# Two states at three temperatures. Each case gets the kernel and the time scale of its plasma.
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
age: 0
initial: double-well
grid: {points: 28}
times: [0 fs, 0.5 fs, 1 fs]
sweep:
  plasma.temperature: [10 eV, 30 eV, 100 eV]
  initial: [double-well, chi-squared]

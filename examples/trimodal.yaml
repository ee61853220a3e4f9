# The paper's trimodal state, relaxing in protons at 10 eV and 1e24 cm^-3 (Γ = 2.32).
kernel: cm2-gamma-2.32
initial: trimodal
grid: {points: 48, half_width: 6}
times: [0 fs, 0.2 fs, 0.6 fs, 1.2 fs]

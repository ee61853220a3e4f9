# The paper's trimodal state, relaxing in protons at Γ = 2.32 from the instant at which it is set up.
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
age: 0
initial: trimodal
grid: {points: 48, half_width: 6}
times: [0 fs, 0.6 fs, 1.2 fs, 2 fs]

"""Relax the paper's trimodal state with a learned kernel."""

import spectralkin as sk

plasma = sk.Plasma.parse(density="1e24 cm^-3", temperature="10 eV")
grid = sk.VelocityGrid(points=48, half_width=6.0)
operator = sk.CollisionOperator(grid, sk.load_kernel("cm2-gamma-2.32"))

femtosecond = 1e-15 / plasma.time_unit
run = sk.solve(
    operator, sk.initial_state("trimodal").on(grid), times=[0, 0.2 * femtosecond, 0.6 * femtosecond]
)

for time, entropy, energy in zip(run.times, run.entropy, run.energy, strict=True):
    print(f"t = {time / femtosecond:.1f} fs   entropy {entropy:.4f}   energy {energy:.14f}")

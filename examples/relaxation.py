"""Relax the paper's trimodal state with the default kernel."""

import spectralkin as sk

plasma = sk.Plasma.parse(density="1e24 cm^-3", temperature="10 eV")
grid = sk.VelocityGrid(points=48, half_width=6.0)
operator = sk.CollisionOperator(grid, sk.load_kernel("cm2-plasma-2", plasma.coupling))

femtosecond = 1e-15 / plasma.time_unit
first = sk.initial_state("trimodal").on(grid)
run = sk.solve(operator, first, times=[0, 0.6 * femtosecond, 1.2 * femtosecond], age=0)

for time, entropy, energy in zip(run.times, run.entropy, run.energy, strict=True):
    print(f"t = {time / femtosecond:.1f} fs   entropy {entropy:.4f}   energy {energy:.14f}")

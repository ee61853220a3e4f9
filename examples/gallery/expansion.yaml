# A slab of plasma expands into vacuum. The mirror is its mid-plane.
kernel: landau:1
space: {length: 60, cells: 30, boundary: {left: mirror, right: absorbing}}
initial: {name: maxwellian, density: step(15 - x)}
grid: {points: 24, half_width: 6}
times: {stop: 9, count: 10}

# A slab of plasma expands into vacuum. The mirror is its mid-plane.
kernel: landau:1
space: {length: 60, cells: 60, boundary: {left: mirror, right: absorbing}}
initial: {name: maxwellian, density: step(15 - x)}
times: {stop: 9, count: 10}

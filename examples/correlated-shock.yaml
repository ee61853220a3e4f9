# Two halves of a screened plasma meet at 2.5 thermal speeds, as in an MD run of 96,000 ions.
# For textbook Landau, add: --set kernel=landau --set correlations=false
plasma: {coupling: 2.5, screening: 1.5}
correlations: true
age: 0  # the MD's velocities are drawn afresh
space: {length: 540, cells: 108}
field: poisson
initial: {name: maxwellian, mean: [2.5*tanh(16*sin(2*pi*x/L)), 0, 0]}
grid: {shape: axisymmetric, points: 36, half_width: 8.5}
times: {stop: 40, count: 41}

kernel: {name: landau, strength: 0.6}
plasma: {coupling: 2.32}
initial: chi-squared
grid: {points: 10, half_width: 4.5}
scheme: finite-volume
times: [0, 0.1]

plasma: {coupling: 1}
initial: chi-squared
grid: {points: 12, half_width: 4.5}
times: [0, 0.1]

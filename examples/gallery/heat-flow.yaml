# Heat flows from a hot wall to a cold one.
plasma: {coupling: 1}
space:
  length: 60
  cells: 15
  boundary: {left: {temperature: 1.4}, right: {temperature: 0.7}}
initial: maxwellian
grid: {points: 20}
times: {stop: 100, count: 11}

# Heat flows from a hot wall to a cold one.
plasma: {coupling: 1}
space:
  length: 60
  cells: 30
  boundary: {left: {temperature: 1.4}, right: {temperature: 0.7}}
initial: maxwellian
times: {stop: 100, count: 11}

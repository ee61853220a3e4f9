# A thin beam of protons at six thermal speeds slows in a plasma of protons.
plasma: {coupling: 1}
species:
  plasma: {name: H}
  beam: {name: H, density: 0.01, initial: {name: maxwellian, mean: [6, 0, 0]}}
times: {stop: 20, count: 11}

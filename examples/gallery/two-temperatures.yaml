# Hot electrons share their heat with deuterons.
plasma: {density: 1e20 cm^-3, temperature: 1 keV}
species:
  e: {initial: {name: maxwellian, temperature: 2 keV}}
  D: {initial: {name: maxwellian, temperature: 1 keV}}
times: {stop: 150 ns, count: 16}

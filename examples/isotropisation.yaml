# Electrons and deuterons start 30% hotter across x than along it, and relax.
plasma: {density: 1e20 m^-3, temperature: 100 eV}
kernel: {name: landau, coulomb_logarithm: 10}
species:
  e: {initial: {name: bi-maxwellian, ratios: [1, 1.3, 1.3], temperature: 360 eV}}
  D: {initial: {name: bi-maxwellian, ratios: [1, 1.3, 1.3], temperature: 240 eV}}
times: [0, 0.4755 us, 0.951 us, 1.902 us, 4.755 us]

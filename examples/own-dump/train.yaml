trajectories: velocities.dump
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
form: cm1  # one small run cannot pin down more; leave this out for CM2

"""Field solvers: a kernel and the sources (w, g) → the fields D = ∫ ω w' and F = ∫ ω g'."""

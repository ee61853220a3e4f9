"""Collision kernels: (u, r, s) → (g_r², g_s²)."""

"""The potential energy of the ions' correlations, and its pressure."""

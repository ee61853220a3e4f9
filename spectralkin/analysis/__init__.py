"""Plots, scores against MD, and transport coefficients."""

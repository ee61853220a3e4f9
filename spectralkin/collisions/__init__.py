"""Collision operators, and their implicit solve. They act in each cell, and need no mesh."""

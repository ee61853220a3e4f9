"""Case files and recipes: reading them, and carrying them out."""

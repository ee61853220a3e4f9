"""Case files and recipes, as checked objects."""

"""Denoisers of one tile, which take the place of a prox in the photo presets."""

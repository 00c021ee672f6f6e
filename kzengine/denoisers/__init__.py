"""The denoisers that take the place of a prox in the plug-and-play presets."""

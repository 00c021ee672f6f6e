"""Pictures in, pictures out: the presets, and all that a real picture needs around the loop."""

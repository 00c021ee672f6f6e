"""What a picture's numbers mean. `observation.observe` decides it, once."""

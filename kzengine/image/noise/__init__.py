"""Noise estimation. `estimate.measure_noise` is the entry point."""

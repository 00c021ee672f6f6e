"""Poisson deconvolution, for photon counts: stars, fluorescence, and volumes."""

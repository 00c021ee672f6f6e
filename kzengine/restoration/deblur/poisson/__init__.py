"""Deblurring counted light: stars, fluorescence, and volumes."""

"""Blind estimation of an image's PSF, and its measurement from point sources.

`estimate` is the entry to the blind estimation. `search` gathers candidates from
`multiscale`, `light_streaks`, `spectral_zeros` and `rotation`, and `scoring` ranks them.
`points` and `measured` read a PSF off stars, beads or one chosen point source.
"""

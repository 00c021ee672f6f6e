"""Restoring a picture: the problem, each preset's algorithm, and the run over its parts."""

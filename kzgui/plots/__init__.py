"""Convergence curves, and the other drawings of a run."""

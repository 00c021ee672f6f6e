"""Quicker ways than the paper's to move Z. Each keeps Z = AᵀY, and so has the same
limit.
"""

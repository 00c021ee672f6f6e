"""Accelerated updates of Z for regularized Kaczmarz. Each keeps Z = AᵀY, and so has the same
limit.
"""

"""Filling a wide hole with shifted pieces of its surroundings (He and Sun, 2012).

Whole pieces keep lines straight, patterns in step and detail sharp, where an average
of small patches smears all three.
"""

"""The interpretation of a picture's numbers, which `Image.of` decides once, and tools
that work on pixels.
"""

"""The picture on screen, and the tools that act on it."""

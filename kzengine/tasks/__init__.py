"""The things that can be done to a picture, one folder each. See `registry`."""

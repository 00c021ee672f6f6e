"""Places to work: one for a picture, and those of the lessons."""

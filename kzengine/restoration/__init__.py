"""A run on a picture: from a job, piece by piece, to its result."""

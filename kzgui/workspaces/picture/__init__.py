"""The workspace for a picture, with one panel for each task."""

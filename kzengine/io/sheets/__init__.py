"""Users' own tables as CSV or TSV, read so that all but their gaps can be written back."""

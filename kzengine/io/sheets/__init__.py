"""Users' tables as CSV or TSV, parsed so that their missing cells can be filled in and
all other text written back unchanged.
"""

"""A picture as its original and a history of edits, each stored as the box it
changed.
"""

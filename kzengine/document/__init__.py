"""A picture as its original and a history of edits, each kept as the box it changed."""

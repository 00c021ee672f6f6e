"""The document, its edits and their runs. Nothing here knows Qt."""

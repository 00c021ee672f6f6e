"""Reading and writing: one module a family of formats, each loaded only when a file
needs it.
"""

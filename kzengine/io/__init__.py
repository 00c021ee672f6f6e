"""Reading and writing files. Each family of formats has a module, which is imported
only when a file needs it.
"""

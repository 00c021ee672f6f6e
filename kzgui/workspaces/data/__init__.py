"""The workspace for the user's own table, tensor or linear system."""

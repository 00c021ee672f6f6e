"""The workspaces for the user's own table, tensor or linear system."""

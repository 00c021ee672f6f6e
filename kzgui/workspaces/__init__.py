"""The workspaces: for a picture, for the user's own data, and for the lessons."""

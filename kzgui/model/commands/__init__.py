"""The commands: each is a function from one `Document` to the next."""

"""The algorithms, each under its textbook name, and the one driver that runs them."""

"""Section 5 of the paper, as data that the command line and the lessons both run."""

"""The relatives of the paper's loop, each with its formula and source."""

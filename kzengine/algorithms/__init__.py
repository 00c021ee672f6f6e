"""The paper's loop, with its accelerations, stop rules and records."""

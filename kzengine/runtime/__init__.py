"""What all of the engine runs on: array checks, threads, progress and cancelling."""

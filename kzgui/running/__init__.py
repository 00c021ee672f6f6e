"""Work off the main thread: runs, anything else that takes time, and crash recovery."""

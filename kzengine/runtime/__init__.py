"""Utilities that the whole engine uses: array checks, threads, progress and cancelling."""

"""What the picture tasks share: ranges, tiles, noise, denoisers and their loop."""

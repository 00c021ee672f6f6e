"""What a picture's numbers mean. `Image.of` decides it, once."""

"""What is found in a picture unaided: its PSF, and its dust and scratches."""

"""The one estimate of a picture's noise. Start at `estimate`."""

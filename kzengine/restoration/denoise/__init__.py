"""Taking a camera's noise out."""

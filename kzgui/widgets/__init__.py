"""Widgets. They show the model, and know nothing of the window around them."""

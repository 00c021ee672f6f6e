"""The manual, of which the guide is installed for the Help menu."""

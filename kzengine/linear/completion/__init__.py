"""Matrix and tensor completion without settings, by the method that validates best."""

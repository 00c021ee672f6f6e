"""Completing an array when no setting is given: by the method that checks best."""

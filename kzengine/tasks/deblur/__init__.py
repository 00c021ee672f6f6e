"""Undoing a blur."""

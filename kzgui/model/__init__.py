"""The open picture, its mask, undo and finished runs: no widgets."""

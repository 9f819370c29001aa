"""Units and signs."""

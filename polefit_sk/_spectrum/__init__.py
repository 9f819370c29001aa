"""The Dataset, and every accepted form of (X, y)."""

"""The numerical engine, on plain arrays. Private: use it through the estimators."""

"""The index and the thickness of a film, from what a spectrophotometer measures of it."""

"""From a spectrophotometer's files to the spectrum of a film."""

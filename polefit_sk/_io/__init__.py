"""Spectra from the database and from files."""

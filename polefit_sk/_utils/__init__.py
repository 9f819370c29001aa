"""Argument checks, options, diagnoses, atomic files, text and type aliases."""

"""Checks of the data themselves: causality, glitches and noise."""

"""Readers, one module per format. Private: import them from `polefit_sk`."""

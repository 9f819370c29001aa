"""The scikit-learn face of the engine: validate, call one fitting function, store."""

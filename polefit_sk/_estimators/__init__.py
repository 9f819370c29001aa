"""The scikit-learn estimators, which validate their input, call the engine and store the fit."""

"""The local solver, which takes given poles to the nearest passive minimum."""

"""What the engine says of a finished model: its figures and its diagnoses."""

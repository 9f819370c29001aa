"""What a solver asks of a model: its kinds of term, a stable time step and single precision."""

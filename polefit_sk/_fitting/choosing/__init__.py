"""Which model is taken: the candidates, the judge that prices them, and the chooser."""

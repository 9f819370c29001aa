"""The global search, which proposes poles. `continuation` tells it in order."""

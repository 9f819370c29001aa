"""The global search, which proposes poles. Start reading at `continuation`."""

"""Tranche quotes, from a plain table to a dealer's run as it comes. `quotes.read_run` is the one reader."""

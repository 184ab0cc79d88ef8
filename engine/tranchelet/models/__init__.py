"""How names default together."""

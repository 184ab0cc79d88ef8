"""From cells, whether of a range or a file, to the engine's values."""

"""From a trade, a market and a model to a price."""

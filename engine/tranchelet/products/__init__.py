"""Trades: what was agreed, with no market and no model."""

"""Sensitivities, scenarios and hedges."""

"""Stochastic intensities: a name defaults when its integrated intensity passes an exponential threshold."""

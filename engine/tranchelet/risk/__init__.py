"""Sensitivities, scenarios and hedges."""

# These register the models that have pricers and sensitivities of their own.
from tranchelet.risk import enumerated, gaussian_sectors, marshall_olkin

__all__ = ["enumerated", "gaussian_sectors", "marshall_olkin"]

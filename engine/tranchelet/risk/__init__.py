"""Sensitivities, scenarios and hedges."""

# These register the models that have pricers and sensitivities of their own.
from tranchelet.risk import enumerated, firms, gaussian_sectors, marshall_olkin

__all__ = ["enumerated", "firms", "gaussian_sectors", "marshall_olkin"]

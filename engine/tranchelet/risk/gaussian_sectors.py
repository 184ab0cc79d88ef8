"""The Gaussian copula with sectors has an adjoint, so its risk is not simulated."""

from tranchelet.models.gaussian_sectors import GaussianSectors
from tranchelet.pricing import gaussian_sectors  # noqa: F401  (registers the pricers)
from tranchelet.risk.names import adjoint_sensitivity, pool_sensitivity

pool_sensitivity.register(GaussianSectors, adjoint_sensitivity)

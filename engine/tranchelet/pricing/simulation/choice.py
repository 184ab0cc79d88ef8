"""Which sampler serves which purpose."""

from tranchelet._arrays import Floats
from tranchelet.models.marshall_olkin import MarshallOlkin
from tranchelet.models.model import FactorModel, Model
from tranchelet.pricing.simulation.elliptical import EllipticalSampler, elliptical_copula
from tranchelet.pricing.simulation.sampler import DirectSampler, Marginals, Sampler
from tranchelet.pricing.simulation.shocks import ShockSampler
from tranchelet.pricing.simulation.states import StateSampler


def plain_sampler(model: Model, marginals: Marginals, dates: Floats) -> Sampler:
    """One that shares no quadrature with the recursions, so that it can check them."""
    return (EllipticalSampler if elliptical_copula(model) else DirectSampler)(model, marginals, dates)


def conditional_sampler(model: Model, marginals: Marginals, dates: Floats) -> Sampler | None:
    """The one of least variance, whose samples also know each name's conditional law; if the model has one."""
    if isinstance(model, MarshallOlkin):
        return ShockSampler(model, marginals, dates)
    elliptical = EllipticalSampler(model, marginals, dates) if elliptical_copula(model) else None
    if elliptical and not elliptical.is_smooth:
        return None
    if isinstance(model, FactorModel) and not model._is_steep(marginals.names):
        states = StateSampler(model, marginals, dates)
        if states.fits:
            return states
    return elliptical

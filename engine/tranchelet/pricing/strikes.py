"""The copula that prices each base tranche."""

from collections.abc import Collection

from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.model import FactorModel, Model
from tranchelet.products.portfolio import Tranche


def strike_models(
    model: Model, tranche: Tranche, market: Market, strikes: Collection[float]
) -> dict[float, FactorModel]:
    """For strikes on the pool and timeline of `tranche`."""
    return dict.fromkeys(strikes, factor_model(model, "a tranche"))


def factor_model(model: Model, purpose: str) -> FactorModel:
    if not isinstance(model, FactorModel):
        raise TrancheletError(f"Model: {model._label} does not say enough for {purpose}. Use a copula.")
    return model

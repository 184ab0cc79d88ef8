"""Merton and Black-Cox firms take no notice of CDS quotes, so they have no risk to them."""

from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.firm_value.diffusion import Diffusion
from tranchelet.products.portfolio import PoolTrade
from tranchelet.risk.names import pool_sensitivity
from tranchelet.risk.sensitivity import Sensitivity


@pool_sensitivity.register
def _refused(model: Diffusion, trade: PoolTrade, market: Market) -> Sensitivity:
    raise TrancheletError(
        f"Model: {model._label} have default probabilities of their own, which no CDS quote moves. For hedges, build "
        "a market from the firms' spreads (TL_FIRM_QUOTES, or firm_spreads) and use the copula on it."
    )

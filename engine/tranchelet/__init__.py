"""Portfolio credit derivatives: `price(trade, market, model)`.

The names exported here are the public interface. The modules behind them, and every name with a leading underscore,
are private and may change.
"""

from tranchelet.calibration.arbitrage import Arbitrage, arbitrage_report
from tranchelet.calibration.base_correlation import TrancheQuote, imply_base_correlation
from tranchelet.calibration.implied import compound_correlations
from tranchelet.calibration.index import IndexQuote, adjust_to_index
from tranchelet.dates.calendar import Calendar
from tranchelet.dates.roll import standard_maturity
from tranchelet.dates.schedule import Period
from tranchelet.dates.tenor import Tenor
from tranchelet.errors import QuoteError, QuoteFault, TrancheletError
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import CurvePoint, Market
from tranchelet.market.quotes import Quotes
from tranchelet.models.base_correlation import BaseCorrelation, SkewPoint
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model
from tranchelet.models.stochastic_recovery import StochasticRecovery
from tranchelet.pricing.price import price, price_all
from tranchelet.pricing.single_name import spread_from_upfront, upfront_from_spread
from tranchelet.pricing.statistics import LossDistribution, default_correlation, loss_distribution
from tranchelet.pricing.strikes import base_correlation_at
from tranchelet.pricing.valuation import Valuation
from tranchelet.products.cds import CDS, Index
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, Remaining, Tranche, first_to_default
from tranchelet.products.trade import Trade
from tranchelet.risk.names import Risk, name_risk
from tranchelet.risk.ticket import Hedge, HedgeTicket, hedge_ticket
from tranchelet.risk.trade import TradeRisk, scenario_grid, trade_risk

__version__ = "0.1.0"

__all__ = [
    "CDS",
    "Arbitrage",
    "BaseCorrelation",
    "Calendar",
    "CurvePoint",
    "DiscountCurve",
    "Gaussian",
    "Hedge",
    "HedgeTicket",
    "Index",
    "IndexQuote",
    "LossDistribution",
    "Market",
    "Model",
    "NthToDefault",
    "Period",
    "Pool",
    "QuoteError",
    "QuoteFault",
    "Quotes",
    "Remaining",
    "Risk",
    "SkewPoint",
    "StochasticRecovery",
    "Tenor",
    "Trade",
    "TradeRisk",
    "Tranche",
    "TrancheQuote",
    "TrancheletError",
    "Valuation",
    "adjust_to_index",
    "arbitrage_report",
    "base_correlation_at",
    "compound_correlations",
    "default_correlation",
    "first_to_default",
    "hedge_ticket",
    "imply_base_correlation",
    "loss_distribution",
    "name_risk",
    "price",
    "price_all",
    "scenario_grid",
    "spread_from_upfront",
    "standard_maturity",
    "trade_risk",
    "upfront_from_spread",
]

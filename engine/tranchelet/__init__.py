"""Portfolio credit derivatives: `price(trade, market, model)`.

The names exported here are the public interface. The modules behind them, and every name with a leading underscore,
are private and may change.
"""

from tranchelet.dates.calendar import Calendar
from tranchelet.dates.roll import standard_maturity
from tranchelet.dates.schedule import Period
from tranchelet.dates.tenor import Tenor
from tranchelet.errors import QuoteError, QuoteFault, TrancheletError
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import CurvePoint, Market
from tranchelet.market.quotes import Quotes
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model
from tranchelet.pricing.price import price, price_all
from tranchelet.pricing.single_name import spread_from_upfront, upfront_from_spread
from tranchelet.pricing.statistics import LossDistribution, default_correlation, loss_distribution
from tranchelet.pricing.valuation import Valuation
from tranchelet.products.cds import CDS
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, Tranche, first_to_default
from tranchelet.products.trade import Trade

__version__ = "0.1.0"

__all__ = [
    "CDS",
    "Calendar",
    "CurvePoint",
    "DiscountCurve",
    "Gaussian",
    "LossDistribution",
    "Market",
    "Model",
    "NthToDefault",
    "Period",
    "Pool",
    "QuoteError",
    "QuoteFault",
    "Quotes",
    "Tenor",
    "Trade",
    "Tranche",
    "TrancheletError",
    "Valuation",
    "default_correlation",
    "first_to_default",
    "loss_distribution",
    "price",
    "price_all",
    "spread_from_upfront",
    "standard_maturity",
    "upfront_from_spread",
]

"""Portfolio credit derivatives: `price(trade, market, model)`.

The names exported here, and those in `tranchelet.checks`, are the public interface. The other modules, and every name
with a leading underscore, are private and may change.
"""

from tranchelet import _runtime  # noqa: F401 - before anything loads numba
from tranchelet.calibration.arbitrage import Arbitrage, arbitrage_report
from tranchelet.calibration.base_correlation import TrancheQuote, imply_base_correlation, market_at_reference
from tranchelet.calibration.implied import compound_correlations, implied_dependence
from tranchelet.calibration.index import IndexQuote, adjust_to_index
from tranchelet.calibration.model_skew import skew_of_model
from tranchelet.calibration.quote_risk import QuoteHedge, QuoteHedges, quote_risk
from tranchelet.calibration.run import RunRow, tranche_run
from tranchelet.calibration.solve import Solution, solve
from tranchelet.dates.calendar import Calendar
from tranchelet.dates.roll import standard_maturity
from tranchelet.dates.schedule import Period
from tranchelet.dates.tenor import Tenor
from tranchelet.errors import QuoteError, QuoteFault, TrancheletError
from tranchelet.frames import to_frame
from tranchelet.implied_factor.fit import imply_factor
from tranchelet.implied_factor.model import ImpliedFactor, QuoteMiss
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import CurvePoint, Market
from tranchelet.market.quotes import Quotes
from tranchelet.marshall_olkin.drivers import Driver
from tranchelet.marshall_olkin.fits import (
    CorrelationQuote,
    MarshallOlkinFit,
    Residual,
    fit_to_default_correlations,
    fit_to_tranches,
)
from tranchelet.marshall_olkin.hedges.minimising import MinimisingHedge, minimising_hedge
from tranchelet.marshall_olkin.hedges.simulation import HedgedVariance, hedged_variances
from tranchelet.marshall_olkin.methods.homogeneous_pool import HomogeneousPool, homogeneous_pool
from tranchelet.marshall_olkin.methods.named import (
    MethodDistribution,
    MethodError,
    distribution_by_method,
    method_errors,
    price_by_method,
)
from tranchelet.marshall_olkin.model import MarshallOlkin, shock_survival
from tranchelet.models.archimedean import Clayton, Frank, Gumbel
from tranchelet.models.base_correlation import BaseCorrelation, SkewPoint
from tranchelet.models.contagion.model import Contagion, Link
from tranchelet.models.double_t import DoubleT
from tranchelet.models.families import CopulaFamily, TailDependence, copula_family
from tranchelet.models.firm_value.diffusion import BlackCox, Merton
from tranchelet.models.firm_value.firms import Firm
from tranchelet.models.firm_value.variance_gamma import VarianceGamma
from tranchelet.models.first_passage.model import FirstPassage
from tranchelet.models.first_passage.volatility import PassageFirm
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.gaussian_sectors import GaussianSectors
from tranchelet.models.intensity.cir import ShiftedCIR
from tranchelet.models.intensity.factor import FactorIntensity
from tranchelet.models.intensity.squared_brownian import SquaredBrownian
from tranchelet.models.matrix import MatrixCopula
from tranchelet.models.model import Copula, FactorModel, Model, States
from tranchelet.models.simulation import Simulation
from tranchelet.models.stochastic_recovery import StochasticRecovery
from tranchelet.models.student import StudentT
from tranchelet.models.term_structure.free import TermStructureFree
from tranchelet.models.term_structure.refinement import Refinement
from tranchelet.pricing.note import NotePrice, price_note
from tranchelet.pricing.price import price, price_all
from tranchelet.pricing.simulation.horizon import Estimate
from tranchelet.pricing.single_name import spread_from_upfront, upfront_from_spread
from tranchelet.pricing.statistics import (
    LossDistribution,
    default_correlation,
    joint_default_probability,
    loss_distribution,
)
from tranchelet.pricing.strikes import base_correlation_at
from tranchelet.pricing.valuation import Valuation
from tranchelet.products.cds import CDS, Index
from tranchelet.products.nested import BasketOfBaskets, CDOSquared, InnerBasket, InnerTranche, overlap_matrix
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, Remaining, Tranche, first_to_default
from tranchelet.products.trade import Trade
from tranchelet.risk.explain import Explanation, explain
from tranchelet.risk.names import Risk, name_risk
from tranchelet.risk.scenarios import ScenarioTable, scenario_grid, scenario_table
from tranchelet.risk.small_bumps import TradeRisk
from tranchelet.risk.ticket import Hedge, HedgeTicket, hedge_ticket
from tranchelet.risk.trade import trade_risk
from tranchelet.risk.wide_bumps import SimulatedTradeRisk
from tranchelet.studies.bridge import barrier_curve, barrier_survival, bridge_curve, bridge_matrix
from tranchelet.studies.contagion.correlations import contagion_correlations, contagion_density, implied_jump_ratio
from tranchelet.studies.contagion.implied_copula import implied_copula
from tranchelet.studies.contagion.spread_jumps import spread_jumps
from tranchelet.studies.default_law.approaches import ApproachTimes, approach_times
from tranchelet.studies.default_law.factor_forms import AllOrNone, all_or_none, conditional_default
from tranchelet.studies.default_law.first_default import FirstDefault, first_default_value
from tranchelet.studies.default_law.pair import survival_time_correlation
from tranchelet.studies.dependence import Implied, implied_by_correlation, implied_by_diversity
from tranchelet.studies.diversity import binomial_expansion, diversity_score, moodys_score
from tranchelet.studies.equivalent.approximation import approximate_price
from tranchelet.studies.equivalent.expansion import WeightedBasket, first_to_default_expansion, rank_expansion
from tranchelet.studies.equivalent.names import DefaultSlices, EquivalentName, default_slices, equivalent_name
from tranchelet.studies.firms import (
    FirmSpreads,
    firm_default_probabilities,
    firm_spreads,
    implied_leverages,
    return_correlations,
)
from tranchelet.studies.returns import CopulaFit, fit_copula
from tranchelet.studies.student_sectors import student_sector_distribution
from tranchelet.studies.term_structure import (
    basket_term_structure,
    joint_shocks,
    joint_term_structure,
    knock_out_price,
    nth_default_curve,
)
from tranchelet.studies.variance_gamma import fit_variance_gamma

__version__ = "0.1.0"

__all__ = [
    "CDS", "AllOrNone", "ApproachTimes", "Arbitrage", "BaseCorrelation", "BasketOfBaskets", "BlackCox", "CDOSquared",
    "Calendar", "Clayton", "Contagion", "Copula", "CopulaFamily", "CopulaFit", "CorrelationQuote", "CurvePoint",
    "DefaultSlices", "DiscountCurve", "DoubleT", "Driver", "EquivalentName", "Estimate", "Explanation",
    "FactorIntensity", "FactorModel", "Firm", "FirmSpreads", "FirstDefault", "FirstPassage", "Frank", "Gaussian",
    "GaussianSectors", "Gumbel", "Hedge", "HedgeTicket", "HedgedVariance", "HomogeneousPool", "Implied",
    "ImpliedFactor", "Index", "IndexQuote", "InnerBasket", "InnerTranche", "Link", "LossDistribution", "Market",
    "MarshallOlkin", "MarshallOlkinFit", "MatrixCopula", "Merton", "MethodDistribution", "MethodError",
    "MinimisingHedge", "Model", "NotePrice", "NthToDefault", "PassageFirm", "Period", "Pool", "QuoteError",
    "QuoteFault", "QuoteHedge", "QuoteHedges", "QuoteMiss", "Quotes", "Refinement", "Remaining", "Residual", "Risk",
    "RunRow", "ScenarioTable", "ShiftedCIR", "SimulatedTradeRisk", "Simulation", "SkewPoint", "Solution",
    "SquaredBrownian", "States", "StochasticRecovery", "StudentT", "TailDependence", "Tenor", "TermStructureFree",
    "Trade", "TradeRisk", "Tranche", "TrancheQuote", "TrancheletError", "Valuation", "VarianceGamma", "WeightedBasket",
    "adjust_to_index", "all_or_none", "approach_times", "approximate_price", "arbitrage_report", "barrier_curve",
    "barrier_survival", "base_correlation_at", "basket_term_structure", "binomial_expansion", "bridge_curve",
    "bridge_matrix", "compound_correlations", "conditional_default", "contagion_correlations", "contagion_density",
    "copula_family", "default_correlation", "default_slices", "distribution_by_method", "diversity_score",
    "equivalent_name", "explain", "firm_default_probabilities", "firm_spreads", "first_default_value",
    "first_to_default", "first_to_default_expansion", "fit_copula", "fit_to_default_correlations", "fit_to_tranches",
    "fit_variance_gamma", "hedge_ticket", "hedged_variances", "homogeneous_pool", "implied_by_correlation",
    "implied_by_diversity", "implied_copula", "implied_dependence", "implied_jump_ratio", "implied_leverages",
    "imply_base_correlation", "imply_factor", "joint_default_probability", "joint_shocks", "joint_term_structure",
    "knock_out_price", "loss_distribution", "market_at_reference", "method_errors", "minimising_hedge", "moodys_score",
    "name_risk", "nth_default_curve", "overlap_matrix", "price", "price_all", "price_by_method", "price_note",
    "quote_risk", "rank_expansion", "return_correlations", "scenario_grid", "scenario_table", "shock_survival",
    "skew_of_model", "solve", "spread_from_upfront", "spread_jumps", "standard_maturity", "student_sector_distribution",
    "survival_time_correlation", "to_frame", "trade_risk", "tranche_run", "upfront_from_spread",
]  # fmt: skip

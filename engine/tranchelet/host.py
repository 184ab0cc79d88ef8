"""All that the add-in and the workbooks use of the engine beyond its public names. It may change with any release."""

from tranchelet._arrays import Floats
from tranchelet._compiled.threads import on_one_thread, thread_count
from tranchelet._pandas import is_pandas, table_of
from tranchelet._stopping import STOP, Cancelled, checkpoint
from tranchelet.calibration.base_correlation import quoted_tranches, usual_index_coupon
from tranchelet.calibration.fits import fit_of
from tranchelet.calibration.implied import correlation_error
from tranchelet.calibration.index import level_of, spliced
from tranchelet.calibration.quote_risk import Response, hedges_for, response_of
from tranchelet.calibration.run import run_rows
from tranchelet.calibration.solve import SOLVED_TERMS
from tranchelet.dates.series import SERIES, series_maturity
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import listed
from tranchelet.frames import with_dates
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import setting_aside
from tranchelet.marshall_olkin.methods.named import COMPARED
from tranchelet.marshall_olkin.model import check_shock_model, shocks_by_piece
from tranchelet.models._bivariate import elliptical_cdf
from tranchelet.models.archimedean import Archimedean
from tranchelet.models.families import FAMILIES, MEASURES, OF_COPULA, member_of
from tranchelet.models.first_passage.volatility import FITS
from tranchelet.models.intensity import sloane
from tranchelet.models.intensity.factor import FactorIntensity
from tranchelet.models.intensity.squared_brownian import flat_eigenvalues
from tranchelet.models.stochastic_recovery import DEFAULT_RECOVERIES
from tranchelet.models.term_structure.free import MATCHES
from tranchelet.pricing.fields import FIELD_ALIASES, field_named
from tranchelet.pricing.statistics import estimated_correlation
from tranchelet.products.events import pool_of
from tranchelet.products.nested import NestedTrade
from tranchelet.products.pool import MOST_NAMES, checked_recovery, own_fixed_recoveries
from tranchelet.products.trade import Trade
from tranchelet.risk.explain import Later, explain_to, has_ended, since_traded
from tranchelet.risk.names import name_risk_from, sensitivity_of
from tranchelet.risk.ticket import on_curves_of, ticket_for
from tranchelet.risk.trade import trade_risk_from
from tranchelet.studies.contagion.spread_jumps import SpreadJump
from tranchelet.studies.default_law.first_default import BOUNDS, FOR_EVER, paper_margins, unfitted_first_default
from tranchelet.studies.default_law.law import Law, horizon_times
from tranchelet.studies.default_law.pair import PAIR_MEASURES, correlations, pair_law
from tranchelet.studies.dependence import Dial, Inverse, equal_names_parameter, pair_measure
from tranchelet.studies.diversity import MOODYS_TABLE, RAREST, equal_names_score, moodys_formula, sector_counts
from tranchelet.studies.equivalent.names import SLICE_METHODS
from tranchelet.studies.equivalent.shared_paths import price_expansion
from tranchelet.studies.firms import as_firms
from tranchelet.studies.ranks import joint_survival, simulated
from tranchelet.studies.returns import FITTED_KINDS
from tranchelet.studies.term_structure import TermStructureMeasure

__all__ = [
    "BOUNDS",
    "COMPARED",
    "DEFAULT_RECOVERIES",
    "FAMILIES",
    "FIELD_ALIASES",
    "FITS",
    "FITTED_KINDS",
    "FOR_EVER",
    "MATCHES",
    "MEASURES",
    "MOODYS_TABLE",
    "MOST_NAMES",
    "OF_COPULA",
    "PAIR_MEASURES",
    "RAREST",
    "SERIES",
    "SLICE_METHODS",
    "SOLVED_TERMS",
    "STOP",
    "Archimedean",
    "Cancelled",
    "Dial",
    "Floats",
    "Horizon",
    "Inverse",
    "Later",
    "Law",
    "NestedTrade",
    "Response",
    "Sensitivity",
    "SpreadJump",
    "TermStructureMeasure",
    "as_firms",
    "check_shock_model",
    "checked_recovery",
    "checkpoint",
    "correlation_error",
    "correlations",
    "curve_time",
    "elliptical_cdf",
    "equal_names_parameter",
    "equal_names_score",
    "estimated_correlation",
    "explain_to",
    "field_named",
    "fit_of",
    "flat_eigenvalues",
    "has_ended",
    "hedges_for",
    "horizon_times",
    "intensity_sizes",
    "is_pandas",
    "joint_survival",
    "level_of",
    "listed",
    "member_of",
    "moodys_formula",
    "name_risk_from",
    "on_curves_of",
    "on_one_thread",
    "own_fixed_recoveries",
    "pair_law",
    "pair_measure",
    "paper_margins",
    "pool_of",
    "price_expansion",
    "quoted_tranches",
    "response_of",
    "run_rows",
    "sector_counts",
    "sensitivity_of",
    "series_maturity",
    "setting_aside",
    "shocks_by_piece",
    "simulated",
    "since_traded",
    "sloane",
    "spliced",
    "table_of",
    "thread_count",
    "ticket_for",
    "timeline_of",
    "trade_risk_from",
    "unfitted_first_default",
    "usual_index_coupon",
    "with_dates",
]  # fmt: skip

intensity_sizes = FactorIntensity._sizes
timeline_of = Trade._timeline

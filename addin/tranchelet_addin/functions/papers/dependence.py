"""A copula's parameter to and from measures of dependence, and from a quote."""

import numpy as np

from tranchelet import (
    Market,
    Model,
    Pool,
    Trade,
    TrancheletError,
    copula_family,
    implied_dependence,
    joint_default_probability,
)
from tranchelet.checks import choice
from tranchelet.host import FAMILIES, MEASURES, OF_COPULA, Horizon, member_of
from tranchelet_addin.functions.models import KINDS
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.ranges import Range
from tranchelet_addin.tables.settings import keyword, read_settings

_CATEGORY = "Correlation"
_MOST_VALUES = 101 * 101


@worksheet(_CATEGORY, example='TL_MODEL("Clayton", 0.5), 0.05')
def tl_dependence(model: Model, probability_a: float | None = None, probability_b: float | None = None) -> Rows:
    """A table of a copula's parameter, Kendall's tau and tail dependence, and for given default probabilities the
    joint default probability and default correlation.

    Lower tail dependence is that of early defaults.

    model: A model handle with one Correlation or Theta, or a Gaussian correlation.
    probability_a: One name's default probability.
    probability_b: The other's; the same if left out.
    """
    family, parameter = member_of(model)
    measures = OF_COPULA if probability_a is None and probability_b is None else MEASURES
    rows: Rows = [[name, family.measure(name, parameter, probability_a, probability_b)] for name in measures]
    return [["Measure", "Value"], [family.parameter_name, parameter], *rows]


@worksheet(_CATEGORY, example='"Student t", "Default correlation", 0.15, {"Degrees of freedom",9}, 0.05')
def tl_copula_parameter(
    kind: str,
    measure: str,
    value: float,
    parameters: Range | None = None,
    probability_a: float | None = None,
    probability_b: float | None = None,
) -> float:
    """The Correlation or Theta at which a copula has a given Kendall's tau, tail dependence or default correlation.

    kind: Gaussian, Student t, Double t, Clayton, Gumbel or Frank.
    measure: Kendall's tau, Lower tail dependence, Upper tail dependence, Default correlation or Joint default
        probability.
    value: The measure's value.
    parameters: The copula's other keys and values, as for TL_MODEL: Degrees of freedom, Survival copula.
    probability_a: One name's default probability, for the last two measures.
    probability_b: The other's; the same if left out.
    """
    keys, _, build, *_ = KINDS[choice(kind, "Kind", FAMILIES)]
    sought, *held = keys
    settings = read_settings(parameters, {key: keys[key] for key in held} | {"Survival copula": cells.flag})
    if "Survival copula" not in keys:
        settings.pop("survival_copula", None)  # it is its own
    member = build({keyword(sought): 1.0 if sought == "Theta" else 0.0, **settings}, None)
    return copula_family(member).parameter_for(measure, value, probability_a, probability_b)


@worksheet(_CATEGORY, example='TL_MODEL("Gumbel", 1.5), {0.01;0.05;0.2}, {0.01,0.05,0.2}')
def tl_copula(model: Model, probability_a: Range, probability_b: Range) -> Rows:
    """The copula's value: the probability that two names with these default probabilities both default.

    Ranges of one shape pair off, and a column against a row gives the whole grid.

    model: A model handle with one Correlation or Theta, or a Gaussian correlation.
    probability_a: One name's default probabilities: a cell, row, column or block.
    probability_b: The other name's.
    """
    family, parameter = member_of(model)
    probability_a, probability_b = probability_a.without_labels(), probability_b.without_labels()
    shapes = [(len(source.rows), len(source.rows[0])) for source in (probability_a, probability_b)]
    sizes = list(zip(*shapes, strict=True))
    if any(min(pair) not in (1, max(pair)) for pair in sizes):
        given = " and ".join(f"{rows} by {columns}" for rows, columns in shapes)
        raise TrancheletError(
            f"Probability b: ranges of {given} do not pair off. Give one shape, or a column and a row."
        )
    if max(sizes[0]) * max(sizes[1]) > _MOST_VALUES:
        raise TrancheletError(f"Probability b: that is more than {_MOST_VALUES:,} values. Give smaller ranges.")
    u, v = (
        np.array([[cells.read(cells.number, cell, source.place) for cell in row] for row in source.rows])
        for source in (probability_a, probability_b)
    )
    return list(family.joint_default(parameter, u, v).tolist())


@worksheet(_CATEGORY, example='basket, market, model, "5Y"')
def tl_joint_default(pool: Pool, market: Market, model: Model, horizon: Horizon) -> float:
    """The probability that every surviving name of a pool has defaulted by a horizon.

    pool: A table with a Name column.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    horizon: A date, or a tenor like 5Y.
    """
    return joint_default_probability(pool, market, model, horizon)


@worksheet(_CATEGORY, example='TL_NTD(basket, 2, "5Y", 50), market, TL_MODEL("Clayton", 1)')
def tl_implied_dependence(trade: Trade, market: Market, model: Model, upfront: float | None = None) -> Rows:
    """One column: every value, ascending, of a model's one parameter (its Correlation or Theta, say) that gives
    a basket's or tranche's quote.

    The model's own value of that parameter is not used. The rest of it is held: degrees of freedom, the survival
    choice, stochastic recovery.

    trade: A basket or tranche handle, whose coupon is the quoted running spread.
    market: A market handle.
    model: A handle to a model with one parameter of dependence.
    upfront: The quoted upfront, as a fraction; the trade's own if left out.
    """
    return [[root] for root in implied_dependence(trade, market, model, upfront)]

"""A trade repriced on a grid of moves in spreads and correlation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, product
from typing import Any, TypeVar

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import check_market, check_trade, is_simulated
from tranchelet.pricing.simulation.together import grouped_legs
from tranchelet.pricing.valuation import clean_pv
from tranchelet.products.trade import Trade
from tranchelet.risk.repricer import Repricer
from tranchelet.risk.simulated_repricer import SimulatedRepricer, clean_pvs, run_of

_Result = TypeVar("_Result")
Shifts = tuple[Sequence[float], Sequence[float]]  # of spreads, and of correlation
_MOST_SCENARIOS = 2500


class ScenarioGrid(np.ndarray[Any, np.dtype[np.float64]]):
    """An array with the `warnings` of the prices behind it, like ARBITRAGE: today's, and any that a scenario brings.

    `methods` has today's method for each spread shift, with the warnings of that row. Arithmetic gives plain arrays.
    """

    warnings: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    _shifts: Shifts = ((), ())  # for a DataFrame's labels; a slice has none

    def __array_finalize__(self, source: Any) -> None:
        self.warnings = getattr(source, "warnings", ())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return _grid, (np.asarray(self), self.warnings, self.methods, self._shifts)

    def __repr__(self) -> str:
        return "\n".join([repr(np.asarray(self)), *self.warnings])

    def __str__(self) -> str:
        return "\n".join([str(np.asarray(self)), *self.warnings])


def _grid(changes: Floats, warnings: Iterable[str], methods: Iterable[str], shifts: Shifts = ((), ())) -> ScenarioGrid:
    grid = frozen(changes).view(ScenarioGrid)
    grid.warnings, grid.methods = tuple(dict.fromkeys(warnings)), tuple(methods)
    grid._shifts = shifts
    return grid


def scenario_grid(
    trade: Trade,
    market: Market,
    model: Model | float | None,
    spread_shifts: Iterable[float],
    correlation_shifts: Iterable[float] = (0.0,),
    *,
    relative: bool = False,
) -> ScenarioGrid:
    """The change in PV by (spread shift, correlation shift), each a full repricing.

    A spread shift is added to every par spread or, if `relative`, is a fraction of it. A correlation shift is added
    to the model's measure of dependence: to every point, for a skew.
    """
    return scenarios_with_errors(trade, market, model, spread_shifts, correlation_shifts, relative)[0]


def scenarios_with_errors(
    trade: Trade,
    market: Market,
    model: Model | float | None,
    spread_shifts: Iterable[float],
    correlation_shifts: Iterable[float],
    relative: bool,
) -> tuple[ScenarioGrid, Floats | None]:
    """`scenario_grid`, and if it was simulated the standard error of each cell."""
    spreads = [checks.number(shift, "Spread shift") for shift in spread_shifts]
    correlations = [checks.number(shift, "Correlation shift") for shift in correlation_shifts]
    if not 0 < len(spreads) * len(correlations) <= _MOST_SCENARIOS:
        raise TrancheletError(f"Scenarios: give from 1 to {_MOST_SCENARIOS:,}, counting spreads times correlations.")
    check_trade(trade)
    check_market(market)
    is_drawn = is_simulated(trade, market, model)
    book = (SimulatedRepricer if is_drawn and trade.live_names else Repricer)(trade, market, model)
    if book.model and not book.parameters and any(correlations):
        raise TrancheletError(f"Correlation shift: {book.model.label} has no such parameter to shift. Give only 0.")
    if book.model and any(spreads):
        book.model._check_follows_quotes()
    changes, warnings = np.empty((len(spreads), len(correlations))), [list(book.priced.warnings) for _ in spreads]
    errors, cells = np.zeros(changes.shape), list(product(range(len(spreads)), range(len(correlations))))

    @cache
    def moved(row: int, names: tuple[str, ...]) -> Market:
        return book.moved(*((0.0, 1 + spreads[row]) if relative else (spreads[row], 1.0)), names)

    def each(work: Callable[[Market, Model | None], _Result]) -> Iterator[_Result]:
        for row, column in cells:
            spread, shift = spreads[row], correlations[column]
            place = f"Scenario with spreads {f'{100 * spread:+g}%' if relative else f'{1e4 * spread:+g} bp'}"
            try:
                moved(row, book.names)
                place += f" and correlation {shift:+g}"
                shifted = book.shifted(dict.fromkeys(book.parameters, shift))
                result = work(moved(row, book.names_under(shifted)), shifted)  # more dependence may bring more names in
            except TrancheletError as error:
                raise TrancheletError(f"{place}: it is out of range; give a smaller shift.\n{error}") from None
            yield result

    if isinstance(book, SimulatedRepricer):
        cells.sort(key=lambda cell: cell[1])  # a column has one model, so it may share its draws
        today, runs = book.today[0], each(partial(run_of, trade))
        for cell, grouped in zip(cells, grouped_legs(runs, int(book.legs.effort)), strict=True):
            changes[cell] = clean_pv(trade, market, grouped.legs) - book.pv
            errors[cell] = standard_error(clean_pvs(trade, market, grouped) - today)
            warnings[cell[0]] += grouped.legs.warnings
    else:
        for cell, legs in zip(cells, each(lambda after, shifted: book.legs_under(shifted, after)), strict=True):
            changes[cell] = clean_pv(trade, market, legs) - book.pv
            warnings[cell[0]] += legs.warnings
    grid = _grid(
        changes, chain(*warnings), (warned(book.priced.method, row) for row in warnings), (spreads, correlations)
    )
    return grid, errors if is_drawn else None

"""A trade repriced on a grid of moves in spreads and correlation."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, product
from typing import Any, TypeVar

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet._stopping import checkpoint
from tranchelet.errors import QuoteError, TrancheletError
from tranchelet.loss.sensitivity import standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs, warned
from tranchelet.pricing.price import check_market, check_trade, is_simulated
from tranchelet.pricing.simulation.pricer import Run
from tranchelet.pricing.simulation.together import Grouped, grouped_legs
from tranchelet.pricing.valuation import clean_pv
from tranchelet.products.trade import Trade
from tranchelet.risk.repricer import Repricer
from tranchelet.risk.simulated_repricer import SimulatedRepricer, clean_pvs, run_of

_Result = TypeVar("_Result")
Shifts = tuple[Sequence[float], Sequence[float]]  # of spreads, and of correlation
_Cell = tuple[int, int]
_MOST_SCENARIOS = 2500
_NOT_PRICED = "#NOT PRICED"
_LONGEST_REASON = 255  # what a cell of a spilled table holds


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


@dataclass(frozen=True)
class ScenarioTable:
    """A grid in which an impossible scenario has, in place of a number, its reason: text that begins #NOT PRICED."""

    spread_shifts: tuple[float, ...]
    correlation_shifts: tuple[float, ...]
    changes: tuple[tuple[float | str, ...], ...]
    """In PV, by (spread shift, correlation shift)."""
    standard_errors: tuple[tuple[float | str, ...], ...] | None
    """Of the changes, if they were simulated."""
    methods: tuple[str, ...]
    """Today's method for each spread shift, with the warnings of that row."""
    warnings: tuple[str, ...]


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
    to the model's measure of dependence: to every point, for a skew. An impossible scenario is an error;
    `scenario_table` prices the rest.
    """
    table = _Scenarios(trade, market, model, (spread_shifts, correlation_shifts), relative, is_strict=True).table()
    shifts = table.spread_shifts, table.correlation_shifts
    return _grid(np.array(table.changes, float), table.warnings, table.methods, shifts)


def scenario_table(
    trade: Trade,
    market: Market,
    model: Model | float | None,
    spread_shifts: Iterable[float],
    correlation_shifts: Iterable[float] = (0.0,),
    *,
    relative: bool = False,
) -> ScenarioTable:
    """As `scenario_grid`, but an impossible scenario fails only its own cell. It is an error if none is possible."""
    return _Scenarios(trade, market, model, (spread_shifts, correlation_shifts), relative, is_strict=False).table()


class _Scenarios:
    def __init__(
        self,
        trade: Trade,
        market: Market,
        model: Model | float | None,
        shifts: tuple[Iterable[float], Iterable[float]],
        relative: bool,
        is_strict: bool,
    ) -> None:
        self.spreads = tuple(checks.number(shift, "Spread shift") for shift in shifts[0])
        self.correlations = tuple(checks.number(shift, "Correlation shift") for shift in shifts[1])
        if not 0 < len(self.spreads) * len(self.correlations) <= _MOST_SCENARIOS:
            raise TrancheletError(
                f"Scenarios: give from 1 to {_MOST_SCENARIOS:,}, counting spreads times correlations."
            )
        check_trade(trade)
        check_market(market)
        self.relative, self.is_strict, self.is_drawn = relative, is_strict, is_simulated(trade, market, model)
        self.book = (SimulatedRepricer if self.is_drawn and trade.live_names else Repricer)(trade, market, model)
        self.cells = list(product(range(len(self.spreads)), range(len(self.correlations))))
        self.reasons: dict[_Cell, str] = {}
        self._first_message = ""
        self._markets: dict[tuple[int, tuple[str, ...]], Market | TrancheletError] = {}

    def table(self) -> ScenarioTable:
        book, today = self.book, self.book.priced
        self._fail_what_the_model_lacks()
        changes, errors = dict[_Cell, float | str](), dict[_Cell, float | str]()
        warnings = [list(today.warnings) for _ in self.spreads]
        for cell, legs, error in self._simulated(book) if isinstance(book, SimulatedRepricer) else self._exact():
            change = float(clean_pv(book.trade, book.market, legs) - book.pv)
            if math.isfinite(change + error):
                changes[cell], errors[cell] = change, error
                warnings[cell[0]] += legs.warnings
            else:
                self._out_of_range(cell, TrancheletError("Price: it is not finite."))

        def by_row(values: dict[_Cell, float | str]) -> tuple[tuple[float | str, ...], ...]:
            values, across = values | self.reasons, range(len(self.correlations))
            return tuple(tuple(values[row, column] for column in across) for row in range(len(self.spreads)))

        return ScenarioTable(
            self.spreads,
            self.correlations,
            by_row(changes),
            by_row(errors) if self.is_drawn else None,
            tuple(warned(today.method, row) for row in warnings),
            tuple(dict.fromkeys(chain(*warnings))),
        )

    def _exact(self) -> Iterator[tuple[_Cell, Legs, float]]:
        for cell, legs in self._each(self.cells, lambda market, model: self.book.legs_under(model, market)):
            yield cell, legs, 0.0

    def _simulated(self, book: SimulatedRepricer) -> Iterator[tuple[_Cell, Legs, float]]:
        cells = sorted(self.cells, key=lambda cell: cell[1])  # a column has one model, so it may share its draws
        for cell, grouped in self._drawn(self._each(cells, partial(run_of, book.trade))):
            differences = clean_pvs(book.trade, book.market, grouped) - book.today[0]
            yield cell, grouped.legs, float(standard_error(differences))

    def _drawn(self, runs: Iterator[tuple[_Cell, Run]]) -> Iterator[tuple[_Cell, Grouped]]:
        """A model may refuse a rare path. The runs that shared that draw are then made singly, to see whose it was."""
        paths, waiting = int(self.book.legs.effort), deque[tuple[_Cell, Run]]()

        def handed_over() -> Iterator[Run]:
            for cell, run in runs:
                waiting.append((cell, run))
                yield run

        while True:
            try:
                for grouped in grouped_legs(handed_over(), paths):
                    yield waiting.popleft()[0], grouped
                return
            except TrancheletError:
                if self._is_refused:
                    raise
                while waiting:
                    cell, run = waiting.popleft()
                    try:
                        yield cell, next(grouped_legs([run], paths))
                    except TrancheletError as error:
                        self._out_of_range(cell, error)

    def _each(
        self, cells: Iterable[_Cell], work: Callable[[Market, Model | None], _Result]
    ) -> Iterator[tuple[_Cell, _Result]]:
        book = self.book
        for cell in cells:
            checkpoint()
            if cell in self.reasons:
                continue
            (row, column), is_the_rows = cell, True
            try:
                self._moved(row, book.names)
                is_the_rows = False
                shifted = book.shifted(dict.fromkeys(book.parameters, self.correlations[column]))
                result = work(self._moved(row, book.names_under(shifted)), shifted)  # more dependence, more names
            except TrancheletError as error:
                self._out_of_range(cell, error, is_the_rows)
            else:
                yield cell, result

    def _moved(self, row: int, names: tuple[str, ...]) -> Market:
        if (row, names) not in self._markets:
            move = (0.0, 1 + self.spreads[row]) if self.relative else (self.spreads[row], 1.0)
            try:
                self._markets[row, names] = self.book.moved(*move, names)
            except TrancheletError as error:
                self._markets[row, names] = error
        if isinstance(market := self._markets[row, names], TrancheletError):
            raise market.with_traceback(None)
        return market

    def _fail_what_the_model_lacks(self) -> None:
        if not (model := self.book.model):
            return
        if not self.book.parameters:
            message = f"Correlation shift: {model.label} has no such parameter to shift. Give only 0."
            for cell in self.cells:
                if self.correlations[cell[1]]:
                    self._fail(cell, message, message)
        try:
            if any(self.spreads):
                model._check_follows_quotes()
        except TrancheletError as error:
            for cell in self.cells:
                if self.spreads[cell[0]]:
                    self._fail(cell, str(error), str(error))

    def _out_of_range(self, cell: _Cell, error: TrancheletError, is_the_rows: bool = False) -> None:
        spread = self.spreads[cell[0]]
        what = f"spreads {f'{100 * spread:+g}%' if self.relative else f'{1e4 * spread:+g} bp'}"
        what += "" if is_the_rows else f" and correlation {self.correlations[cell[1]]:+g}"
        message = f"Scenario with {what}: it is out of range; give a smaller shift.\n{error}"
        start, remedy = f"with {what}, ", ". Give a smaller shift."
        room = _LONGEST_REASON - len(f"{_NOT_PRICED}: {start}{remedy}")
        self._fail(cell, message, start + _shortened(_cause(error), room) + remedy)

    def _fail(self, cell: _Cell, message: str, reason: str) -> None:
        self.reasons[cell] = _shortened(f"{_NOT_PRICED}: {reason}", _LONGEST_REASON)
        self._first_message = self._first_message or message
        if self._is_refused:
            raise TrancheletError(self._first_message) from None

    @property
    def _is_refused(self) -> bool:
        return len(self.reasons) >= (1 if self.is_strict else len(self.cells))


def _cause(error: TrancheletError) -> str:
    """Without its remedy, which is for a figure that was typed and not for one that a shift made."""
    text, others = str(error), 0
    if isinstance(error, QuoteError):
        first, others = error.faults[0], len({fault.name for fault in error.faults}) - 1
        text = f"{first.name}, {first.column}: {first.cause}"
    first_line = text.partition("\n")[0]
    cause = first_line.rpartition(". ")[0] or first_line.removesuffix(".")
    return cause + (f", and {others:,} more {'names fail' if others > 1 else 'name fails'}" if others else "")


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 3] + "..."

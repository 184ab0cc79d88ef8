"""Two books' trades, paired by label: what became of each, and the work that explains it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from tranchelet import CDS, Explanation, Market, Model, Trade, TrancheletError
from tranchelet.host import Later, explain_to, has_ended, pool_of, since_traded
from tranchelet_addin.books.earlier import EARLIER
from tranchelet_addin.books.jobs import Measure, size_of, unit_of
from tranchelet_addin.books.positions import Position

KINDS = HELD, AMENDED, NEW, MATURED, DEFAULTED, REMOVED, FAILED = (
    "Held", "Amended", "New", "Matured", "Defaulted", "Removed", "Failed",
)  # fmt: skip


class Case(NamedTuple):
    """`work` explains a like trade, of which this one is `scale` times as much."""

    kind: str
    position: Position
    work: tuple[Measure, Trade, tuple[Any, ...]] | None = None
    scale: float = 1.0
    error: str | None = None


@dataclass(frozen=True)
class _Between:
    """A measure, with what is the trade's own. Equal ones are worked out once."""

    day: date
    trade_after: Trade | None = None
    defaults: tuple[tuple[str, float], ...] = ()
    event_dates: tuple[tuple[str, date], ...] = ()

    def __call__(self, trade: Trade, market: Market, model: Model | None, *after: Any) -> Explanation:
        later = Later(self.day, after[0], after[1], self.trade_after, dict(self.defaults), dict(self.event_dates))
        return explain_to(later, trade, market, model)


class Pairing:
    def __init__(self, first: date, last: date, defaults: Mapping[str, float], dates: Mapping[str, date]) -> None:
        """`defaults` and their `dates` are the later book's."""
        self.first, self.last, self.defaults, self.dates = first, last, defaults, dates

    def cases(self, earlier: list[Position], later: list[Position]) -> list[Case]:
        failed = {each.label for each in earlier if not each.trade}
        sound = {each.label: each for each in earlier if each.trade and each.label not in failed}
        cases = [Case(FAILED, each, error=f"{EARLIER}, {each.error}") for each in earlier if each.label in failed]
        for after in (each for each in later if each.label not in failed):
            before = sound.pop(after.label, None)
            if before and after.trade and type(before.trade) is not type(after.trade):
                cases += [self._of(before, None), self._of(None, after)]
            else:
                cases.append(self._of(before, after))
        return cases + [self._of(before, None) for before in sound.values()]

    def _of(self, before: Position | None, after: Position | None) -> Case:
        position = after if after and after.trade else before or after
        assert position
        try:
            return self._case(before, after)._replace(position=position)
        except TrancheletError as error:
            return Case(FAILED, position, error=f"{position.place}, {error}")

    def _case(self, before: Position | None, after: Position | None) -> Case:
        if not (before and before.trade):
            assert after
            if not after.trade:
                return Case(FAILED, after, error=after.error)
            return Case(
                NEW, after, (since_traded, unit_of(after.trade), (after.market, after.model)), size_of(after.trade)
            )
        trade, later = before.trade, after.trade if after else None
        pool = pool_of(trade)
        # A later row has the book's defaults in its pool already, after any of the pool's own.
        fresh = [] if later and not isinstance(later, CDS) else pool.survivors
        defaults = {name: self.defaults[name] for name in fresh if name in self.defaults}
        ending = has_ended(trade, self.first, self.last, defaults | dict(pool_of(later).defaults if later else ()))
        if not (later or ending):
            if after:
                return Case(FAILED, after, error=after.error)
            unwound = (_Between(self.first), unit_of(trade), (before.market, before.model) * 2)
            return Case(REMOVED, before, unwound, size_of(trade))
        dates = tuple((name, self.dates[name]) for name in pool.names if name in self.dates) if self.dates else ()
        setting = (before.market, before.model, *((after.market, after.model) if after and later else (None, None)))
        scale = 1.0
        if later is None or later.position == trade.position:
            trade, later, scale = unit_of(trade), later and unit_of(later), size_of(trade)
        measure = _Between(self.last, later, tuple(defaults.items()), dates)
        return Case(ending or HELD, before, (measure, trade, setting), scale)

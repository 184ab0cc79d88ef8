"""A trade's profit and loss between two days, split by repricing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._pandas import by_label
from tranchelet._stopping import checkpoint
from tranchelet.dates.tenor import as_date
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import as_model, check_market, check_trade
from tranchelet.products import events
from tranchelet.products.events import Defaults, differing_terms, pool_of
from tranchelet.products.portfolio import PoolTrade
from tranchelet.products.trade import Trade
from tranchelet.risk.cash import Holding
from tranchelet.risk.marks import NOTHING, Mark, Marks, error_between
from tranchelet.risk.steps import CORRELATION, DEFAULTS, STEPS, ModelPath, Setting, market_at

_ROWS = ("theta", "defaults", "rates", "recoveries", "spreads", "correlation")


@dataclass(frozen=True)
class Explanation:
    """In currency and for the trade's side. The figures from `theta` to `unexplained` sum to `total`."""

    total: float
    """The change in dirty PV, plus `cash`."""
    cash: float
    """Coupons, default payments with their accrued, and the agreed upfront. It is within `theta` and `defaults`."""
    theta: float
    defaults: float
    rates: float
    recoveries: float
    spreads: float
    correlation: float
    unexplained: float
    dirty_pv_before: float
    dirty_pv_after: float
    method: str
    is_exact: bool
    amended: tuple[str, ...] = ()
    """The terms, other than defaults, in which `trade_after` differs."""
    amendment: float = 0.0
    """What they are worth on the later day. It is part of `unexplained`."""
    standard_errors: tuple[tuple[str, float], ...] = ()
    """The name of each simulated figure, with its standard error."""
    warnings: tuple[str, ...] = ()


class Later(NamedTuple):
    """The later day. A trade that has ended by then needs no market."""

    day: date
    market: Market | None
    model: Model | float | None
    trade: Trade | None
    defaults: Defaults
    event_dates: Mapping[str, date]


def explain(
    trade: Trade,
    market_before: Market,
    market_after: Market,
    model_before: Model | float | None = None,
    model_after: Model | float | None = None,
    trade_after: Trade | None = None,
    *,
    defaults: Mapping[str, float] | None = None,
    event_dates: Mapping[str, date] | None = None,
) -> Explanation:
    """The P&L of holding a trade from one market's date to the other's, and what it came from.

    Without `model_after` the model is held. New defaults are those in the pool of `trade_after`, and any in `defaults`,
    which has realised recoveries by name and serves a CDS too. They fall on the later date, or on their `event_dates`.
    """
    check_market(market_after)
    realised = {
        name: checks.fraction(recovery, f"Defaults ({name}), Realised recovery")
        for name, recovery in by_label(defaults, "Defaults").items()
    }
    dates = {
        name: as_date(day, f"Defaults ({name}), Event date")
        for name, day in by_label(event_dates, "Event dates").items()
    }
    _check_names(trade, market_before, trade_after, realised, dates)
    model = model_before if model_after is None else model_after
    later = Later(market_after.valuation_date, market_after, model, trade_after, realised, dates)
    return explain_to(later, trade, market_before, model_before)


def _check_names(
    trade: Trade, market: Market, after: Trade | None, defaults: Defaults, dates: Mapping[str, date]
) -> None:
    check_market(market)
    for each in (trade, after or trade):
        check_trade(each)
    known = {*market.names, *pool_of(trade).names}
    for name in (name for name in defaults if name not in known):
        hint = f" The nearest is {close}." if (close := checks.nearest(str(name), known, cutoff=0.6)) else ""
        raise TrancheletError(f"Defaults ({name}): neither the trade nor the earlier market has it. Correct it.{hint}")
    for name in dates.keys() - defaults.keys() - dict(pool_of(after or trade).defaults).keys():
        raise TrancheletError(f"Defaults ({name}): it has an event date but no realised recovery. Give one.")


def explain_to(later: Later, trade: Trade, market: Market, model: Model | float | None) -> Explanation:
    first, last = market.valuation_date, later.day
    if last < first:
        raise TrancheletError(f"Market after: its date, {last}, is before the other's, {first}. Swap the two markets.")
    holding, defaults = Holding(trade, first, last), _new_defaults(trade, later)
    before = Setting(market, as_model(model) if isinstance(trade, PoolTrade) else None)
    after = as_model(later.model) if before.model and later.model is not None else None
    path, marks = ModelPath(trade, before, after, last, later.defaults), Marks()
    was_live = holding.is_live(first, {})
    start = _placed("Market before", partial(marks.price, holding.trade, *before)) if was_live else NOTHING
    if not was_live:
        defaults = {}
    carried, cash = (holding.cash(each, later.event_dates) if was_live else 0.0 for each in ({}, defaults))

    def closing(own: Holding) -> Mark:
        if not own.is_live(last, defaults):
            return NOTHING
        assert later.market is not None
        return marks.price(events.trade_after(own.at_last, defaults), later.market, after)

    amended = _amended(holding, later, defaults)
    end = _placed("Market after", partial(closing, amended[0] if amended else holding))
    remarks = (
        _remarks(holding, defaults, later.event_dates) if was_live else ["the trade had ended by the earlier date"]
    )

    def value_at(step: int) -> Mark:
        checkpoint()
        gone = defaults if step >= DEFAULTS else {}
        if not holding.is_live(last, gone):
            return NOTHING
        moved, unfitted = market_at(step, market, last, later.market)
        if held := sorted(unfitted.intersection(trade.live_names)):
            remarks.append(f"no curve fits the earlier quotes of {', '.join(held[:5])} on the way, so hazards are held")
        own = events.trade_after(holding.at_last, gone)
        return marks.price(own, moved, path.at(step, bool(start.paths)), start.paths)

    def attempt(what: str, price: Callable[[], Mark]) -> Mark | None:
        try:
            return price()
        except TrancheletError as error:
            remarks.append(f"NOT SPLIT: Unexplained has the rows that need a price after {what} ({error})")
            return None

    chain = [start, *(attempt(_ROWS[step].capitalize(), partial(value_at, step)) for step in STEPS)]
    flows = np.diff([0.0, carried, *[cash] * CORRELATION]).tolist()
    ends = {row: (one, other) for row, one, other in zip(_ROWS, chain, chain[1:], strict=False) if one and other}
    rows: dict[str, Any] = {
        row: ends[row][1].value - ends[row][0].value + flow if row in ends else 0.0
        for row, flow in zip(_ROWS, flows, strict=True)
    }
    amendment = 0.0
    if amended:
        remarks.append(f"AMENDED: the later trade has another {', '.join(amended[1])}, whose value is no market move")
        unamended = attempt("the amendment is undone", partial(closing, holding))
        amendment = end.value - unamended.value if unamended else 0.0
    total, priced = end.value - start.value + cash, [mark for mark in (*chain, end) if mark]
    warnings = tuple(dict.fromkeys([*(each for mark in priced for each in mark.warnings), *remarks, *path.remarks]))
    errors = {"total": (start, end), **ends} if any(mark.paths for mark in priced) else {}
    methods = dict.fromkeys(mark.method for mark in (start, end) if mark.method)
    return Explanation(
        total=total + 0.0,
        cash=cash + 0.0,
        **rows,
        unexplained=_remainder(total, list(rows.values()), priced),
        dirty_pv_before=start.value,
        dirty_pv_after=end.value,
        method=warned("; then ".join(methods) or "No price", warnings),
        is_exact=all(mark.is_exact for mark in priced),
        amended=amended[1] if amended else (),
        amendment=amendment,
        standard_errors=tuple((row, error_between(*pair)) for row, pair in errors.items()),
        warnings=warnings,
    )


def _remainder(total: float, rows: list[float], marks: list[Mark]) -> float:
    """What the sum's own rounding leaves is no remainder."""
    left, size = total - sum(rows), max(map(abs, [total, *rows, *(mark.value for mark in marks)]))
    return left if abs(left) > 16 * np.finfo(float).eps * size else 0.0


def _placed(place: str, price: Callable[[], Mark]) -> Mark:
    try:
        return price()
    except TrancheletError as error:
        is_lacking = place == "Market after" and "has no curve" in str(error)
        hint = " If it has defaulted, give its realised recovery in the later trade or the defaults." * is_lacking
        raise TrancheletError(f"{place}: {error}{hint}") from None


def _new_defaults(trade: Trade, later: Later) -> dict[str, float]:
    """Of the trade's own names: those that have defaulted in between, or whose realised recovery has changed."""
    pool = pool_of(trade)
    given = dict(events.pool_after(pool, later.defaults).defaults)
    if later.trade is not None:
        if type(later.trade) is not type(trade):
            raise TrancheletError(
                f"Trade after: a {later.trade.title} is not a later {trade.title}. Give the same trade."
            )
        for name, recovery in pool_of(later.trade).defaults:
            if name in later.defaults and given.get(name, recovery) != recovery:
                raise TrancheletError(f"Defaults ({name}): the later trade has another realised recovery. Give one.")
            given[name] = recovery
    known = dict(pool.defaults)
    defaults = {name: given[name] for name in pool.names if name in given and given[name] != known.get(name)}
    for name in defaults:
        if (day := later.event_dates.get(name, later.day)) > later.day:
            raise TrancheletError(
                f"Defaults ({name}), Event date: {day} is after the later date, {later.day}. Correct it."
            )
    return defaults


def _amended(holding: Holding, later: Later, defaults: Defaults) -> tuple[Holding, tuple[str, ...]] | None:
    """The later trade and its new terms, if it has any. Without a trade date of its own it has the earlier one's."""
    if (trade := later.trade) is None:
        return None
    if trade.schedule == "ISDA" and trade.trade_date is None:
        trade = replace(trade, trade_date=holding.struck)
    other = Holding(trade, holding.first, holding.last)
    terms = differing_terms(*(events.trade_after(each.trade, defaults) for each in (holding, other)))
    same = {"maturity": other.maturity == holding.maturity, "start": other.start == holding.start}
    terms = [term.replace("_", " ") for term in terms if not same.get(term)]
    return (other, tuple(terms)) if terms else None


def _remarks(holding: Holding, defaults: Defaults, dates: Mapping[str, date]) -> list[str]:
    known = dict(pool_of(holding.trade).defaults)
    undated = [name for name in defaults if name not in known and name not in dates]
    if not undated:
        return []
    return [f"{', '.join(undated)} taken to default on {holding.event_date(undated[0], dates)}"]


def has_ended(trade: Trade, first: date, last: date, defaults: Defaults) -> str | None:
    """`Defaulted` or `Matured`, if a trade held on the first day is gone by the last."""
    holding = Holding(trade, first, last)
    if not holding.is_live(first, defaults):
        return "Defaulted"
    return None if holding.is_live(last, defaults) else "Matured"


def since_traded(trade: Trade, market: Market, model: Model | float | None) -> Explanation:
    """A new trade's whole P&L, all `unexplained`. Its pool's defaults are taken to be from before its trade date."""
    today = market.valuation_date
    holding = Holding(trade, trade.trade_date or today, today)
    mark = Marks().price(holding.trade, market, model)
    cash = holding.cash({}, {}) + holding.rebate()
    total, errors = mark.value + cash, (("total", error_between(NOTHING, mark)),) * bool(mark.paths)
    rows: dict[str, Any] = dict.fromkeys(_ROWS, 0.0) | {"total": total, "unexplained": total, "amendment": total}
    return Explanation(
        **rows,
        cash=cash,
        dirty_pv_before=0.0,
        dirty_pv_after=mark.value,
        method=mark.method,
        is_exact=mark.is_exact,
        standard_errors=errors,
        warnings=mark.warnings,
    )

"""A book's positions as jobs. How they are cut depends on the book alone, so any workers give the same results."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import nullcontext
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from tranchelet import Market, Model, Trade, TrancheletError, price_all
from tranchelet.host import timeline_of
from tranchelet_addin.books.positions import Position
from tranchelet_addin.books.report import Progress
from tranchelet_addin.books.workers import Cores, Workers

# Something worked out from a trade, its market and its model, in proportion to the notional. Other processes must be
# able to import it.
Measure = Callable[..., Any]

_MOST_JOBS_A_TASK, _FEWEST_TASKS = 8, 64
_NO_FIGURES = frozenset({str, bool, date, type(None)})
_UNIT = 10_000_000.0
_KILLED = "Trade: every worker that tried it died. Give the workers more memory, or the trade fewer names or paths."


class Outcome(NamedTuple):
    """`risk` is the measure of a like trade, to be multiplied by `scale`. A trade may have a price and an error."""

    error: str | None = None
    price: Any = None
    risk: Any = None
    scale: float = 1.0


class _Job(NamedTuple):
    measure: Measure | None  # None prices the trades together
    trades: list[Trade]
    setting: int  # which market and model


def unit_of(trade: Trade) -> Trade:
    """The like trade that is measured for all sizes and both sides."""
    return trade if trade.position == _UNIT else dataclasses.replace(trade, notional=_UNIT, side="Buy")


def size_of(trade: Trade) -> float:
    return trade.position / _UNIT


def evaluate(
    positions: Sequence[Position], measure: Measure | None, progress: Progress, workers: Workers | None, *, prices: bool
) -> list[Outcome]:
    """Trades on one pool, model and timeline are priced together; those alike but for size and side, measured once."""
    settings: dict[tuple[Market, Model | None], int] = {}
    groups: dict[tuple[Measure | None, int, Hashable], list[int]] = defaultdict(list)
    for index, position in enumerate(positions):
        if (trade := position.trade) and position.market:
            setting = settings.setdefault((position.market, position.model), len(settings))
            if prices:
                line = timeline_of(trade, position.market.valuation_date)
                groups[None, setting, (type(trade), trade.live_names, line)].append(index)
            if measure:
                groups[measure, setting, unit_of(trade)].append(index)
    trades: list[Any] = [position.trade for position in positions]
    jobs = [
        _Job(kind, [key] if isinstance(key, Trade) else [trades[index] for index in indices], setting)
        for (kind, setting, key), indices in groups.items()
    ]
    answers = _run(jobs, list(settings), progress, workers)

    outcomes = [Outcome(position.error) for position in positions]
    for job, indices, results in zip(jobs, groups.values(), answers, strict=True):
        for index, result in zip(indices, results * len(indices) if job.measure else results, strict=True):
            outcome, place = outcomes[index], positions[index].place
            if not isinstance(result, str):
                found = {"risk": result, "scale": size_of(trades[index])} if job.measure else {"price": result}
                outcomes[index] = outcome._replace(**found)
            elif not (job.measure and outcome.error):  # why it has no price is also why it has no risk
                outcomes[index] = outcome._replace(error=f"{place}, {result}")
    return [Outcome(outcome.error) if prices and not outcome.price else outcome for outcome in outcomes]


def measure_each(
    cases: Sequence[tuple[Measure, Trade, tuple[Any, ...]]], progress: Progress, workers: Workers | None
) -> list[Any]:
    """For each case, `measure(trade, *setting)` or why it failed. A setting travels to a worker only once."""
    settings: dict[tuple[Any, ...], int] = {}
    jobs = [_Job(measure, [trade], settings.setdefault(setting, len(settings))) for measure, trade, setting in cases]
    return [result for (result,) in _run(jobs, list(settings), progress, workers)]


def _run(jobs: list[_Job], settings: list[Any], progress: Progress, workers: Workers | None) -> list[list[Any]]:
    size = max(1, min(_MOST_JOBS_A_TASK, len(jobs) // _FEWEST_TASKS))
    tasks = [jobs[start : start + size] for start in range(0, len(jobs), size)]
    answers: dict[int, list[list[Any]]] = {}
    progress(0, len(tasks) or 1)
    with nullcontext(workers) if workers else Cores() as chosen:
        for number, answer in chosen.run(_work, settings, tasks):
            answers[number] = answer or [[_KILLED] * len(job.trades) for job in tasks[number]]
            progress(len(answers), len(tasks))
    if not tasks:
        progress(1, 1)
    return [results for number in range(len(tasks)) for results in answers[number]]


def _work(settings: list[tuple[Market, Model | None]], task: list[_Job]) -> list[list[Any]]:
    return [_results(job.measure, job.trades, *settings[job.setting]) for job in task]


def _results(measure: Measure | None, trades: list[Trade], *setting: Any) -> list[Any]:
    """A result or a message for each trade. A group that fails is halved until the fault stands alone."""
    try:
        results = [measure(trades[0], *setting)] if measure else price_all(trades, *setting)
    except Exception as error:  # even a fault of ours must not cost the rest of the book
        if len(trades) == 1:
            unexpected = f"Trade: Tranchelet failed on it ({type(error).__name__}: {error}). Please report this."
            return [str(error) if isinstance(error, TrancheletError) else unexpected]
    else:
        fault = "Trade: it has no finite result. Check it, its quotes and its model for extreme values."
        return [result if _is_finite(result) else fault for result in results]
    half = len(trades) // 2
    return [*_results(measure, trades[:half], *setting), *_results(measure, trades[half:], *setting)]


def _is_finite(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, np.ndarray):
        return bool(np.isfinite(value).all())
    if isinstance(value, tuple):
        return _NO_FIGURES.issuperset(map(type, value)) or all(
            _is_finite(each) for each in value if type(each) not in _NO_FIGURES
        )
    return not dataclasses.is_dataclass(value) or _is_finite(tuple(vars(value).values()))

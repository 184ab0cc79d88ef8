"""A book's risk by name: for each trade, and netted."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tranchelet import Market, Model, Risk, Trade, name_risk
from tranchelet.host import Floats
from tranchelet_addin.books.columns import AnyRows, Columns
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.settings import keyword

_FIGURES = ("CS01", "Delta", "Jump to default", "Recovery sensitivity")
_ADDITIVE = [0, 2, 3]  # a Delta is in CDS of its own trade's maturity


class NameRisk(NamedTuple):
    names: tuple[str, ...]
    figures: Floats  # by (figure, name)
    method: str
    is_exact: bool
    errors: Floats | None  # the figures' standard errors, if they were simulated
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, risk: Risk) -> Self:
        figures = np.array([getattr(risk, keyword(figure)) for figure in _FIGURES])
        errors = np.array([getattr(risk, f"{keyword(figure)}_standard_error") for figure in _FIGURES])
        return cls(risk.names, figures, risk.method, risk.is_exact, errors if errors.any() else None, risk.warnings)


Held = tuple[str, NameRisk, float]  # a trade's label, the risk of a like trade, and how many of those it is


def by_name(trade: Trade, market: Market, model: Model | None) -> NameRisk:
    return NameRisk.of(name_risk(trade, market, model))


def name_rows(held: Sequence[Held]) -> AnyRows:
    """`Method` is filled where the figures are approximate or have a warning. Any standard errors follow."""
    headers, counts = ["Trade", "Name", *_FIGURES, "Method"], [len(risk.names) for _, risk, _ in held]
    if not held:
        return [headers]
    methods = [risk.method if risk.warnings or not risk.is_exact else None for _, risk, _ in held]
    arrays = [
        np.array([label for label, _, _ in held], object).repeat(counts),
        np.fromiter(chain.from_iterable(risk.names for _, risk, _ in held), object, sum(counts)),
        *np.hstack([scale * risk.figures for _, risk, scale in held]) + 0.0,  # the sum clears the sign of a zero
        np.array(methods, object).repeat(counts),
    ]
    if any(risk.errors is not None for _, risk, _ in held):
        headers += [f"{figure} standard error" for figure in _FIGURES]
        margins = (np.full(r.figures.shape, None) if r.errors is None else abs(s) * r.errors for _, r, s in held)
        arrays += list(np.hstack(list(margins)))
    return Columns(arrays, headers)


def net_rows(held: Sequence[Held], status: str) -> Rows:
    row_of = {name: row for row, name in enumerate(sorted(set[str]().union(*(risk.names for _, risk, _ in held))))}
    totals = np.zeros((len(row_of), len(_ADDITIVE)))
    remarks: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros(len(row_of), bool))  # whom each is about
    for _, risk, scale in held:
        rows = np.fromiter(map(row_of.__getitem__, risk.names), int, len(risk.names))
        totals[rows] += scale * risk.figures[_ADDITIVE].T
        for remark in ("includes approximate figures",) * (not risk.is_exact) + risk.warnings:
            remarks[remark][rows] = True
    statuses = ("; ".join([status, *(said for said, on in remarks.items() if on[row])]) for row in row_of.values())
    body = ([name, *figures, said] for name, figures, said in zip(row_of, totals.tolist(), statuses, strict=True))
    return [["Name", *(_FIGURES[at] for at in _ADDITIVE), "Status"], *body]

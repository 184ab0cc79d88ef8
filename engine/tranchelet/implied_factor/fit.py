"""Fitting the factor to quotes: a sketch is fitted in full, and its targets are moved until true prices meet them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._compiled.threads import ONE_BLAS_THREAD
from tranchelet.calibration.base_correlation import (
    TrancheQuote,
    as_tranche_quotes,
    index_coupon_of,
    market_at_reference,
    quoted_tranches,
    references_of,
)
from tranchelet.calibration.fits import Fit, Move, Moves, Tranches
from tranchelet.calibration.index import is_on_outstanding, level_of
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.implied_factor.law import MOST_FALLING
from tranchelet.implied_factor.model import ImpliedFactor, QuoteMiss
from tranchelet.implied_factor.search import Search, Trial, weights_of
from tranchelet.implied_factor.sketch import Sketch
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import Quoted
from tranchelet.models.model import Model
from tranchelet.pricing.legs import mid_period
from tranchelet.pricing.price import price_all
from tranchelet.pricing.valuation import Valuation
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import Tranche

_UNIT, _CLOSE = 1e-7, 1e-4  # of running spread: in which the search counts misses, and beyond which one is a warning
# The misses count for more by stages, each settled in turn, so that like quotes lead to the same one of several fits.
_FIRMNESS = (3e-8, 1e-6, 3e-5, 1e-3, 3e-2)
_MOST_ROUNDS, _NEAR, _ROUGHLY, _SETTLED = 25, 1e-2, 1e-3, 1e-4
_NARROW, _WIDE = 3e-5, 0.25  # the most that a move changes the log of a probability
_INDEX_FOR_LESS = 5  # it changes the index's hazards by at most that over this
_MOST_QUOTES = 60


def imply_factor(
    pool: Pool,
    market: Market,
    quotes: Iterable[TrancheQuote | Sequence[Any]],
    maturity: Horizon | None = None,
    *,
    stochastic_recovery: bool = True,
    upfront_on: str = "Inception",
    **terms: Any,
) -> ImpliedFactor:
    """The smoothest distribution of a common factor that reprices the quotes, or comes nearest; see its `misses`.

    Quotes may leave gaps, overlap and have several maturities. With `stochastic_recovery`, recoveries fall in the
    factor's tail if the quotes call for it. The rest is as for `imply_base_correlation`.
    """
    pool, given = as_pool(pool), as_tranche_quotes(quotes)
    market, tranches = (
        market_at_reference(pool, market, given),
        quoted_tranches(pool, given, maturity, upfront_on, **terms),
    )
    fitted = _to_fit(tranches, market)
    can_fall = checks.flag(stochastic_recovery, "Stochastic recovery") and not pool.fixed_recoveries
    with ONE_BLAS_THREAD:  # its matrices are small, and more threads only spin
        fit = _FactorFit(Quoted(tuple(fitted), is_on_outstanding(upfront_on), index_coupon_of(given)), market, can_fall)
    model = _at(fit.search.now.point)
    rows = zip(given, tranches, price_all(tranches, market, model), strict=True)
    misses = tuple(_miss(*row, fit.quoted.basis(row[1]), row[1] in fitted) for row in rows)
    return replace(model, misses=misses, _level=", ".join(map(level_of, references_of(given))), _fit=fit)


def _to_fit(tranches: list[Tranche], market: Market) -> list[Tranche]:
    """All but a top tranche with others right up to it, and the whole pool, which no factor moves."""
    if len(tranches) > _MOST_QUOTES:
        raise TrancheletError(f"Tranche quotes: {len(tranches)} are too many to fit. Give at most {_MOST_QUOTES}.")
    if tranches[0].early_defaults == "Drop out":
        raise TrancheletError("Early defaults: quotes whose names drop out cannot be fitted. Use Count.")
    ladders: dict[Any, list[Tranche]] = {}
    for tranche in sorted(tranches, key=lambda tranche: (tranche.attach, tranche.detach)):
        if tranche.remaining().notional <= 0:
            raise TrancheletError(f"{tranche.title}: the pool's defaults have wiped it out. Remove its quote.")
        ladder = ladders.setdefault(tranche._timeline(market.valuation_date).maturity, [])
        if ladder and (ladder[-1].attach, ladder[-1].detach) == (tranche.attach, tranche.detach):
            raise TrancheletError(f"{tranche.title} {tranche.maturity}: it is quoted twice. Keep one quote.")
        ladder.append(tranche)
    fitted = []
    for _, ladder in sorted(ladders.items()):
        ladder = [each for each in ladder if each.remaining().attach > 1e-12 or each.detach < 1]
        is_whole = bool(ladder) and ladder[0].remaining().attach <= 1e-12 and ladder[-1].detach == 1
        fitted += ladder[:-1] if is_whole and all(a.detach == b.attach for a, b in pairwise(ladder)) else ladder
    if not fitted:
        raise TrancheletError("Tranche quotes: the whole pool says nothing of the factor. Give at least one tranche.")
    return fitted


def _at(point: Floats) -> ImpliedFactor:
    return ImpliedFactor(tuple(weights_of(point).tolist()), min(max(float(point[-1]), 0.0), MOST_FALLING))


def _miss(quote: TrancheQuote, tranche: Tranche, value: Valuation, basis: float, is_fitted: bool) -> QuoteMiss:
    settled = (value.protection_leg - tranche.coupon * value.risky_annuity) / value.upfront if value.upfront else 1.0
    miss = (value.upfront - tranche.upfront) * settled / value.risky_annuity
    bounds = ((quote.bid, value.upfront / basis, quote.ask), (quote.running_bid, value.par_spread, quote.running_ask))
    is_inside = all(low is None or high is None or low - 1e-6 <= own <= high + 1e-6 for low, own, high in bounds)
    terms = tranche.attach, tranche.detach, value.maturity, float(quote.upfront), tranche.coupon
    return QuoteMiss(*terms, value.upfront / basis, miss, is_inside and abs(miss) <= _CLOSE, is_fitted)


class _FactorFit(Fit):
    def __init__(self, quoted: Quoted, market: Market, can_fall: bool) -> None:
        super().__init__(quoted, market)
        # Riskless annuities, so that the weight of a miss moves with nothing that is hedged.
        lines = [each._timeline(market.valuation_date) for each in quoted.tranches]
        annuities = np.array([mid_period(line, market.discount).on_outstanding.sum() for line in lines])
        self.scales = 1 / (_UNIT * annuities * [each.remaining().notional / each.notional for each in quoted.tranches])
        self.search = search = Search(Sketch(quoted.tranches, market), self.scales, can_fall)
        upfronts = np.array([each.upfront for each in quoted.tranches])
        finer = self._efforts = np.zeros(len(upfronts))  # what a fine grid adds to the coarse one of most rounds
        for turn in range(_MOST_ROUNDS):
            before, is_rough, tranches = search.now, turn < len(_FIRMNESS), Tranches(quoted.tranches, market)
            coarse, _ = tranches.upfronts(_at(before.point), np.ones(len(upfronts)))
            targets = before.values + self.scales * (upfronts - coarse - finer)
            search.settle(targets, *((_FIRMNESS[turn], _ROUGHLY) if is_rough else (1.0, _SETTLED)))
            if is_rough or (moved := np.abs(search.now.point - before.point).max()) > (
                _SETTLED if finer.any() else _NEAR
            ):
                continue
            fine, self._efforts = tranches.upfronts(_at(before.point), None)
            change, finer = self.scales * (fine - coarse - finer), fine - coarse
            if moved <= _SETTLED and np.abs(change).max() < 1:
                break
        else:
            self.caveat = "FIT NOT SETTLED: the quotes are far out of the model's reach, and their hedges are rough"

    def moved(self, model: Model, move: Move) -> Model:
        assert isinstance(model, ImpliedFactor)
        after = _at(self.search.now.point + move.parameters)
        return replace(model, probabilities=after.probabilities, falling=after.falling)

    def _moved_to(self, is_wide: bool) -> Moves:
        """Where the search would go if one target moved; or the index, with the targets that keep it nearest."""
        search, still = self.search, Move(np.zeros(len(self.search.now.point)))
        responses = search.responses()
        steps = list(zip(map(Move, responses), np.eye(len(responses)), strict=True))
        for move in self.index_moves(still.parameters):
            down, up = (
                Trial(Sketch(self.quoted.tranches, self.market_after(side)), self.scales, search.now.point)
                for side in (-move, move)
            )
            held = search.response_to((up.slopes - down.slopes) / 2)
            targets: Floats = -np.linalg.lstsq(responses.T, held)[0].astype(float)
            steps.append((move._replace(parameters=held + targets @ responses), targets))

        def true(move: Move) -> Floats:
            tranches = Tranches(self.quoted.tranches, self.market_after(move))
            return tranches.upfronts(_at(search.now.point + move.parameters), self._efforts)[0]

        ends, quotes, now = [], [], None if is_wide else true(still)
        for step, targets in steps:
            size = self._size(step, is_wide)
            move = Move(size * step.parameters, step.since, size * step.share)
            # A quote moves as the model's price does, less any change in its miss.
            misses = size * (1 + is_wide) * (search.now.slopes @ step.parameters - targets) / self.scales
            ends.append((-move if is_wide else still, move))
            quotes.append(true(move) - (true(-move) if now is None else now) - misses)
        return Moves(ends, np.array(quotes))

    def _size(self, step: Move, is_wide: bool) -> float:
        """The multiple of a step that is as long as a move should be, and keeps `falling` within its bounds."""
        falling, lengths = float(self.search.now.point[-1]), np.abs([*step.parameters, step.share]) + 1e-300
        limits = np.full(len(lengths), _WIDE if is_wide else _NARROW)
        limits[-2] = min(limits[-2], falling / 4, MOST_FALLING - falling) if step.parameters[-1] else limits[-2]
        limits[-1] /= _INDEX_FOR_LESS
        return float((limits / lengths).min())

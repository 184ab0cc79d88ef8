"""Each name's risk on simulated paths, with the name's own luck integrated out.

Given the rest of a path, the value is linear in the name's conditional default probabilities. Their weights come from
the payoff and their slopes from the sampler, so every path informs every name, however seldom it defaults.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.models.model import Model
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION, Layers, Payoff, Ranks
from tranchelet.pricing.simulation.sampler import BATCH, Conditional, Sample, by_batch
from tranchelet.risk import _pathwise_kernel as pathwise

_RECOVERY_STEP = 1e-5
_CELLS_A_PART = 2**15  # so that the many arrays by (path, name) stay in the processor's cache
_Dates = list[tuple[Ints, float]]  # a date for each path, and how many it stands for


class Sums(NamedTuple):
    """Those of a `Sensitivity`, by batch."""

    hazards: Floats
    recovery: Floats
    jump: Floats


class _Part(NamedTuple):
    sample: Sample
    times: Floats  # as the contract counts them
    dates: _Dates
    untied: Floats | None


class PathRisk(ABC):
    payoff: Payoff

    def sums(self, sample: Sample, generator: np.random.Generator) -> Sums:
        return Sums(*map(np.concatenate, zip(*map(self._sums, self._parts(sample, generator)), strict=True)))

    def hazards(self, sample: Sample, generator: np.random.Generator) -> Floats:
        """Those of `sums`, for a fraction of its work."""
        return np.concatenate([self._hazards(part) for part in self._parts(sample, generator)])

    @abstractmethod
    def _sums(self, part: _Part) -> Sums: ...

    @abstractmethod
    def _hazards(self, part: _Part) -> Floats: ...

    def _parts(self, sample: Sample, generator: np.random.Generator) -> Iterator[_Part]:
        payoff, (paths, _, names) = self.payoff, sample.times.shape
        untied = payoff.untied(paths, generator) if isinstance(payoff, Ranks) else None
        dates, size = list(_some_dates(payoff, paths, generator)), BATCH * math.ceil(_CELLS_A_PART / BATCH / names)
        for own in (slice(first, first + size) for first in range(0, paths, size)):
            part, chosen = sample.part(own), [(each[own], count) for each, count in dates]
            yield _Part(part, payoff.after_drop_outs(part.times), chosen, None if untied is None else untied[own])


def _some_dates(payoff: Payoff, paths: int, generator: np.random.Generator) -> Iterator[tuple[Ints, float]]:
    """Those between the ends weigh little, so paths take turns."""
    last = len(payoff.dates) - 1
    yield np.full(paths, last), 1.0
    if last > 1:
        yield (
            1 + (np.arange(paths) + generator.integers(last - 1, size=paths // BATCH).repeat(BATCH)) % (last - 1),
            last - 1.0,
        )
    if payoff.timeline.is_forward:
        yield np.zeros(paths, np.int64), 1.0


class LayerRisk(PathRisk):
    payoff: Layers

    def __init__(self, payoff: Layers, model: Model, coupon: float) -> None:
        self.payoff, own = payoff, payoff.exposure.recoveries
        self.worth = np.column_stack([payoff.rule.on_loss, coupon * payoff.rule.on_outstanding]) / payoff.widths[0]
        up, down = (model._recovery_bands(own + step)[1].T for step in (_RECOVERY_STEP, -_RECOVERY_STEP))
        # The bands and survival; then each band's recovery a little up, and down; and last, if new, default today.
        more = np.concatenate([up, down, *([own[None]] if len(up) > 1 else [])])
        self.fates = np.concatenate([payoff.amounts, np.stack([1 - more, more], axis=-1)]).transpose(0, 2, 1).copy()
        self.sizes = np.zeros((len(payoff.inner), len(own)))
        self.sizes[payoff.pools, np.repeat(np.arange(len(own)), np.diff(payoff.starts))] = payoff.sizes
        self.today = len(up) if payoff.since else -1 if len(up) > 1 else 0
        self.at_once = np.zeros(len(own))
        if not payoff.timeline.is_forward:
            worth = self.worth[:1] + np.array([1 / payoff.widths[0], 0.0])
            self.at_once = self._changes(np.full((1, *up.shape), np.inf), np.zeros(1), worth, self.fates)[self.today, 0]

    def _changes(self, times: Floats, at: Floats, worth: Floats, fates: Floats) -> Floats:
        return pathwise.layer_changes(times, at, self.sizes, fates, self.payoff.inner, self.payoff.outer, worth)

    def _terms(self, part: _Part, fates: Floats) -> Iterator[tuple[Floats, Floats, Conditional]]:
        """For each date: the changes, the gains by (path, band, name), and the law of default by then."""
        payoff, sample, times, (paths, bands, _) = self.payoff, part.sample, part.times, part.times.shape
        early = sample.conditional(np.full((paths, 1), payoff.since)) if payoff.since else None
        for dates, count in part.dates:
            at = payoff.dates[dates]
            changes = self._changes(times, at, self.worth[dates] * (count * sample.weights)[:, None], fates)
            gains, law = (changes[:bands] - changes[1 : bands + 1]).transpose(1, 0, 2), sample.conditional(at[:, None])
            yield changes, gains, _less(law, early) if early else law

    def _hazards(self, part: _Part) -> Floats:
        terms = self._terms(part, self.fates[: part.times.shape[1] + 1])
        return np.asarray(np.sum([law.pull(gains) for _, gains, law in terms], axis=0))

    def _sums(self, part: _Part) -> Sums:
        bands, parts = part.times.shape[1], []
        for changes, gains, law in self._terms(part, self.fates):
            chances = law.chances()
            turns = changes[bands + 1 : 2 * bands + 1] - changes[2 * bands + 1 : 3 * bands + 1]
            turns[:-1] -= turns[1:]  # the chances are of a band or a lower one
            recovery = by_batch(np.einsum("pbn,bpn->pn", chances, turns)) / (2 * _RECOVERY_STEP)
            expected = changes[bands] + np.einsum("pbn,pbn->pn", chances, gains)
            parts.append((law.pull(gains), recovery, by_batch(changes[self.today] - expected)))
        hazards, recovery, jump = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        return Sums(hazards, recovery, jump + BATCH * self.at_once)


def _less(law: Conditional, early: Conditional) -> Conditional:
    return Conditional(lambda: law.chances() - early.chances(), lambda gains: law.pull(gains) - early.pull(gains))


class RankRisk(PathRisk):
    """The basket is triggered when the name defaults, but within two times that the other names set."""

    payoff: Ranks

    def __init__(self, payoff: Ranks, coupon: float) -> None:
        self.payoff, self.coupon = payoff, coupon
        # Of a trigger, by date and last for never: the discount factor on its payment, and the premium that it saves.
        self.factors = np.append(payoff.values[:, PROTECTION, 0], 0.0)
        self.saved = np.append(-coupon * payoff.values[:, ANNUITY, 1], 0.0)

    def _terms(self, part: _Part) -> tuple[Floats, Ints, list[tuple[Floats, Floats, Floats]]]:
        """The default times, the pivots, and some terms.

        Each is a time, and what the chance of default by then adds to the value and to the name's discounted payment.
        """
        payoff, rule, untied, (paths, _, names) = self.payoff, self.payoff.rule, part.untied, part.times.shape
        assert untied is not None
        times, found = part.times * untied, np.empty((2, paths, names), np.int64)
        holdings = payoff.starts, payoff.pools, payoff.inner
        pathwise.pivots(times, float(payoff.dates[-1]), *holdings, int(payoff.ranks[0]), found)
        (earliest, latest), *ends = pathwise.rank_ends(times, untied, found, payoff.dates, payoff.losses, self.factors)
        terms = list(zip(*ends, strict=True))
        for chosen, count in part.dates:
            at = payoff.dates[chosen, None]
            decides, paid = (earliest <= at) & (at < latest), count * rule.on_loss[chosen, None]
            gain = paid * payoff.losses + count * self.coupon * rule.on_outstanding[chosen, None]
            terms.append((at, decides * gain, decides * paid))
        if payoff.since:
            gain, paid = (-np.sum([term[k] for term in terms], axis=0) for k in (1, 2))
            terms.append((np.full((paths, 1), payoff.since), gain, paid))
        return times, found, terms

    def _hazards(self, part: _Part) -> Floats:
        (paths, _, names), weights = part.times.shape, part.sample.weights[:, None]
        total = np.zeros((paths // BATCH, names, len(self.payoff.marginals.starts)))
        for at, gain, _ in self._terms(part)[2]:
            if gain.any():
                total += part.sample.conditional(at).pull((weights * gain)[:, None])
        return total

    def _sums(self, part: _Part) -> Sums:
        payoff, sample, weights, parts = self.payoff, part.sample, part.sample.weights[:, None], []
        times, found, terms = self._terms(part)
        for at, gain, paid in terms:
            chances, pull = sample.conditional(at)
            parts.append((pull((weights * gain)[:, None]), -by_batch(weights * paid * chances()[:, 0])))
        hazards, recovery = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        forced, spared, actual = pathwise.rank_values(
            times, found, payoff.dates, payoff.losses, self.factors, self.saved
        )
        if payoff.since:
            return Sums(hazards, recovery, by_batch(weights * (spared - actual)))
        is_own = found[0] == np.arange(len(payoff.losses))
        at_once = is_own * (forced + payoff.losses * (not payoff.timeline.is_forward))
        return Sums(hazards, recovery, by_batch(at_once + weights * (forced * ~is_own - actual)))

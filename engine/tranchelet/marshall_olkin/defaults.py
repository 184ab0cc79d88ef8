"""A pool's defaults under Marshall-Olkin: names are independent given how often each driver has fired (4.43)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.loss.defaults import Adjoint
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.loss.sectors import Conditional, Layer, SectorDefaults, Tree
from tranchelet.marshall_olkin.counts import Counts, shock_counts
from tranchelet.marshall_olkin.shocks import Shocks
from tranchelet.models.model import Model


@dataclass(frozen=True, eq=False)
class ShockDefaults(SectorDefaults):
    """Loadings by share follow the whole curve, so the levels are `since` and then the end of each piece so far.

    `spared`, by (date, name), multiplies the chance of survival to the date: one more shock, right on it.
    """

    shocks: Shocks
    counts: Counts
    since: float
    spared: Floats | None = None

    @classmethod
    def under(
        cls, model: Model, shocks: Shocks, exposure: Exposure, times: Floats, since: float, slack: float = 1.0
    ) -> "ShockDefaults":
        shocks = shocks.without_lone_drivers()
        ends = np.minimum(times[:, None], np.append(shocks.starts[1:], np.inf))
        at = np.column_stack([np.full_like(times, since), ends])
        probabilities = -np.expm1(-shocks.time_in_pieces(at.ravel()) @ shocks.hazards).reshape(*at.shape, -1)
        bands = np.zeros((1, at.shape[1]))
        bands[0, [0, -1]] = -1.0, 1.0
        given = (exposure.names, at, np.ones(at.shape[1]), probabilities, bands, exposure.recoveries[:, None])
        return cls(model, *given, shocks, shock_counts(shocks, times, since, slack), since)

    @property
    def tree(self) -> Tree:
        return self.counts.tree

    @property
    def is_sampled(self) -> bool:
        return self.counts.exact_order is not None

    @property
    def is_approximate(self) -> bool:
        return self.is_sampled

    def replicates(self) -> Iterator["ShockDefaults"]:
        return (replace(self, counts=counts) for counts in self.counts.replicates())

    def method(self, grid: Grid) -> str:
        return self.qualified(grid.describe())

    def qualified(self, method: str) -> str:
        remark, method = self.counts.describe(), method.removeprefix("exact ") if self.is_sampled else method
        return f"{method} over shock counts, {remark}" if remark else method

    def conditionals(self, layer: Layer) -> Iterator[Conditional]:
        counts, sources = self.counts, self.counts.sources
        fired, chosen = counts.outer[counts.picks[layer.span]], counts.global_sources
        blows = [sources.blows, *([sources.blows * (sources.ends <= self.since)[:, None]] if self.since else [])]
        # Survival of idiosyncratic and global shocks, by (name, global state): to the date, and then to `since`.
        outer = [
            np.exp(-(alone[layer.dates] + fired @ blow[chosen]).T)
            for alone, blow in zip(self._alone, blows, strict=False)
        ]
        for sector, (names, cases) in enumerate(zip(self.tree.members, layer.cases, strict=True)):
            own, inner = counts.sector_sources[sector], counts.inner[sector]
            alive = [
                survival[names].take(cases.owners, axis=1)
                * np.exp(-blow[own][:, names].T @ inner.T).take(cases.states, 1)
                for survival, blow in zip(outer, blows, strict=True)
            ]
            left = alive[0] if self.spared is None else alive[0] * self.spared.T[names][:, layer.dates[cases.owners]]
            chances = np.subtract(alive[1] if self.since else 1.0, left, order="C")
            yield Conditional(chances, partial(self._pull_back, layer, sector, alive, left))

    def _pull_back(self, layer: Layer, sector: int, alive: list[Floats], left: Floats, gain: Floats) -> Floats:
        """To the hazard on each piece, and last to `spared`."""
        counts, sources, shocks = self.counts, self.counts.sources, self.shocks
        names, cases, times = self.tree.members[sector], layer.cases[sector], self.times[np.unique(layer.dates), -1]
        late = gain * left
        early = gain * alive[1] if self.since else np.zeros_like(late)
        spent, spent_early = (shocks.time_in_pieces(at)[..., None] for at in (times, np.array([self.since])))
        hazards = spent * cases.by_date(late)[:, None] - spent_early * cases.by_date(early)[:, None]
        hazards *= shocks.idiosyncratic_slopes[:, names]
        chosen = np.append(counts.global_sources, counts.sector_sources[sector])
        steepness = shocks.steepness[sources.drivers[chosen]][:, names]
        if steepness.any():
            fired = np.hstack(
                [counts.outer[counts.picks[layer.span]][cases.owners], counts.inner[sector][cases.states]]
            )
            starts, ends, edges = sources.starts[chosen], sources.ends[chosen], [*cases.firsts, len(fired)]
            for date, (time, own) in enumerate(zip(times, map(slice, edges, edges[1:]), strict=True)):
                pull = late[:, own] @ fired[own]
                if self.since:
                    pull -= early[:, own] @ fired[own] * (ends <= self.since)
                # A source's shocks are spread evenly over the pieces that it spans.
                spans = shocks.time_in_pieces(np.clip(time, starts, ends)) - shocks.time_in_pieces(starts)
                hazards[date] += spans.T @ (steepness * pull.T / np.maximum(spans.sum(axis=1, keepdims=True), 1e-300))
        return np.concatenate([hazards, -cases.by_date(gain * alive[0])[:, None]], axis=1)

    def triggered_in_hazards(self, rank: int, forced: float) -> Adjoint:
        """As `triggered`, with a gradient by (date, piece of the curve and last `spared`, name)."""
        return super().adjoint(*self.counting(rank, forced))

    def adjoint(self, grid: Grid, payoffs: Floats, forced: Floats, moves: Floats) -> Adjoint:
        adjoint, spent = super().adjoint(grid, payoffs, forced, moves), self.shocks.time_in_pieces(self.times[:, -1])
        # A piece's hazard is the rise in integrated hazard across it, over its length.
        rises = adjoint.gradient[:, :-1] / np.where(spent > 0, spent, np.inf)[..., None]
        integrated = -np.diff(rises, axis=1, append=0.0)
        survival = np.exp(-self.shocks.time_in_pieces(self.times[:, 1:].ravel()) @ self.shocks.hazards)
        gradient = integrated / np.where(survival > 1e-250, survival, np.inf).reshape(integrated.shape)
        return adjoint._replace(gradient=np.pad(gradient, ((0, 0), (1, 0), (0, 0))))

    @cached_property
    def _alone(self) -> list[Floats]:
        """Integrated idiosyncratic intensities by (date, name): to the date, and to `since`."""
        return [self.shocks.time_in_pieces(self.times[:, level]) @ self.shocks.idiosyncratic for level in (-1, 0)]

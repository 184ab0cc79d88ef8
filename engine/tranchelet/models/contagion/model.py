"""The contagion model: each default raises the intensities of the survivors."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, Ints
from tranchelet._pandas import records
from tranchelet.errors import TrancheletError
from tranchelet.market.bootstrap import Curves
from tranchelet.market.market import Market
from tranchelet.models.contagion import _total_hazard_kernel as total_hazard
from tranchelet.models.contagion.chain import Chain, Network, Path, time_grid
from tranchelet.models.contagion.large_pool import approximate_bases
from tranchelet.models.enumerated import MOST_NAMES
from tranchelet.models.model import UNFORCED, Forceable, Model

MOST_RATIO, _MOST_JUMP, _MOST_FITTED = 1e4, 100.0, 300
_STEPS_A_YEAR = 12  # over which a fitted base intensity is averaged for simulation


class Link(NamedTuple):
    """What the default of `defaulter` does to the intensity of `name`."""

    defaulter: str
    name: str
    jump_ratio: float = 0.0
    jump: float = 0.0


@dataclass(frozen=True, init=False)
class Contagion(Forceable):
    """Each default adds `jump_ratio` times its base intensity, and `jump` a year, to every survivor's intensity.

    `links` replace both for the ordered pairs that they name. Contagion runs among the trade's names and those of the
    links. With `fit_curves`, base intensities are solved so that every name keeps the market's survival curve.
    Without, they are the market's hazards, as in the thesis, and names are riskier than their quotes.
    """

    jump_ratio: float
    jump: float
    links: tuple[Link, ...]
    fit_curves: bool

    parameters = ("Jump ratio",)
    _is_contagious = True

    def __init__(
        self,
        jump_ratio: float | None = None,
        jump: float | None = None,
        links: Iterable[Link | tuple[str, str, float, float]] = (),
        *,
        fit_curves: bool = True,
    ) -> None:
        checked = tuple(_checked(Link(*link)) for link in records(links, Link, "Links"))
        if jump_ratio is None and jump is None and not checked:
            raise TrancheletError("Contagion: it has no parameter. Give a Jump ratio, a Jump, or a table of links.")
        if checked:
            checks.names([f"{link.defaulter} to {link.name}" for link in checked], "Links")
        checks.store(
            self,
            jump_ratio=checks.between(0 if jump_ratio is None else jump_ratio, "Jump ratio", 0, MOST_RATIO),
            jump=checks.between(0 if jump is None else jump, "Jump", 0, _MOST_JUMP),
            links=checked,
            fit_curves=checks.flag(fit_curves, "Fit curves"),
        )

    @property
    def label(self) -> str:
        return "Contagion" if self.fit_curves else "Contagion (curves not repriced)"

    def shifted(self, shifts: dict[str, float]) -> Model:
        shift = shifts.get("Jump ratio", 0.0)
        links = [link._replace(jump_ratio=link.jump_ratio + shift) for link in self.links]
        return replace(self, jump_ratio=self.jump_ratio + shift, links=tuple(links))

    def _without(self, defaulted: Collection[str]) -> Model:
        """Today's curves already hold whatever their defaults did."""
        links = tuple(link for link in self.links if link.defaulter not in defaulted and link.name not in defaulted)
        return replace(self, links=links) if len(links) < len(self.links) else self

    def _caveat(self, names: Sequence[str]) -> str:
        return "curves fitted approximately" if self._fits_large_pool(names) else ""

    def _fits_large_pool(self, names: Sequence[str]) -> bool:
        return self.fit_curves and len(names) > MOST_NAMES

    def _network(self, names: Sequence[str]) -> Network:
        everyone = tuple(dict.fromkeys([*names, *(name for link in self.links for name in link[:2])]))
        at, others = {name: index for index, name in enumerate(everyone)}, 1 - np.eye(len(everyone))
        ratios, jumps = self.jump_ratio * others, self.jump * others
        for link in self.links:
            ratios[at[link.name], at[link.defaulter]] = link.jump_ratio
            jumps[at[link.name], at[link.defaulter]] = link.jump
        for name in np.flatnonzero(np.minimum(ratios, 0).sum(axis=1) < -1):
            raise TrancheletError(
                f"Name {everyone[name]}: its negative jump ratios add up to less than -1, which would make its "
                "intensity negative. Make them smaller."
            )
        return Network(everyone, ratios, jumps, self.fit_curves)

    def _outsiders(self, names: Sequence[str]) -> tuple[str, ...]:
        """Those from which a chain of jumps leads to one of the names."""
        if not self.links:
            return ()
        network = self._network(names)
        moves, reaches = (network.ratios != 0) | (network.jumps != 0), np.arange(len(network.names)) < len(names)
        while (more := moves[reaches].any(axis=0) & ~reaches).any():
            reaches |= more
        return tuple(compress(network.names, reaches))[len(names) :]

    def _law(self, market: Market, names: tuple[str, ...], horizon: float) -> Chain | None:
        return _chain(self, _OnCurves(market._curves, market), names, horizon)

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        everyone = _steps(self, market, tuple(names), horizon)[0].names
        thresholds = generator.standard_exponential((paths, len(everyone)))
        times = self._on_thresholds(market, names, horizon)(thresholds, *UNFORCED)
        return np.ascontiguousarray(times[:, : len(names)])

    def _on_thresholds(
        self, market: Market, names: Sequence[str], horizon: float
    ) -> Callable[[Floats, Ints, Floats], Floats]:
        network, grid, bases = _steps(self, market, tuple(names), horizon)
        return partial(total_hazard.default_times, grid, bases, network.ratios.T.copy(), network.jumps.T.copy())

    def _density(self, market: Market, names: tuple[str, ...], times: Floats) -> float:
        """Of every name's default at its own time (Elouerkhaoui, 2006, equation 1.6)."""
        network, chain = self._network(names), self._law(market, names, float(times.max()))
        if len(network.names) > len(names):
            raise TrancheletError(f"Name {network.names[len(names)]}: a link names it. Give its default time too.")
        if len(np.unique(times)) < len(times):
            raise TrancheletError("Defaults: two fall at the same time, where the density jumps. Move one of them.")
        if self.fit_curves and chain is None:
            raise TrancheletError(f"Defaults: the fitted density is for up to {MOST_NAMES} names. Give fewer.")
        rows, curves = market._rows(names), market._curves
        if self.fit_curves and chain:
            bases, integrated = chain.bases(times).diagonal(), chain.integrated_bases(times).T
        else:
            bases, integrated = curves.hazards[rows, curves.piece_at(times)], market._integrated_hazards(rows, times).T
        own, before = integrated.diagonal(), times[None, :] < times[:, None]
        ratios, jumps = network.ratios * before, network.jumps * before
        totals = own + (ratios * (own[:, None] - integrated) + jumps * (times[:, None] - times)).sum(axis=1)
        return float(np.prod((bases * (1 + ratios.sum(axis=1)) + jumps.sum(axis=1)) * np.exp(-totals)))


def _checked(link: Link) -> Link:
    place = f"Link from {link.defaulter} to {link.name}"
    checks.names(link[:2], place)
    return link._replace(
        jump_ratio=checks.between(link.jump_ratio, f"{place}, Jump ratio", -1, MOST_RATIO),
        jump=checks.between(link.jump, f"{place}, Jump", 0, _MOST_JUMP),
    )


@dataclass(frozen=True)
class _OnCurves:
    """Markets that differ only in their recoveries have the same chain."""

    curves: Curves
    market: Market = field(compare=False)


@lru_cache(maxsize=4)
def _chain(model: Contagion, on: _OnCurves, names: tuple[str, ...], horizon: float) -> Chain | None:
    network = model._network(names)
    return Chain(on.market, network, len(names), horizon) if len(network.names) <= MOST_NAMES else None


@lru_cache(maxsize=8)
def _steps(model: Contagion, market: Market, names: tuple[str, ...], horizon: float) -> tuple[Network, Floats, Floats]:
    """The network, a grid of times, and base intensities by (step, name)."""
    network, grid = model._network(names), time_grid(market, horizon, _STEPS_A_YEAR)
    integrated: Path
    if not model.fit_curves:
        grid = np.union1d(grid[[0, -1]], np.minimum(market._curves.knots, grid[-1]))
        integrated = partial(market._integrated_hazards, market._rows(network.names))
    elif chain := model._law(market, names, horizon):
        integrated = chain.integrated_bases
    elif model.links or len(names) > _MOST_FITTED:
        raise TrancheletError(
            f"Contagion: curves can be fitted for up to {MOST_NAMES} names with links, or {_MOST_FITTED} without, and "
            f"this has {len(network.names)}. Use fewer, or set Fit curves to FALSE, which does not reprice the quotes."
        )
    else:
        integrated = approximate_bases(market, network, horizon)
    bases = np.maximum(np.diff(integrated(grid), axis=0), 0.0) / np.diff(grid)[:, None]
    return network, grid, np.ascontiguousarray(bases)

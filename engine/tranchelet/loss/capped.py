"""The sensitivity of a total with a cap, from the adjoint of the loss recursion."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.loss.base_tranches import TOUCHING, Total
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid, Grids
from tranchelet.loss.sensitivity import Sensitivity, differentiable, in_hazards
from tranchelet.market.market import Market

_STEP = 1e-5


class Capped:
    """The sum over caps of `caps[cap] * E[min(total, cap)]`, where the total is the loss or else the recoveries."""

    def __init__(
        self,
        total: Total,
        caps: Mapping[float, float],
        exposure: Exposure,
        market: Market,
        *,
        drops_out: bool = False,
        is_loss: bool = True,
    ) -> None:
        assert total.defaults is not None
        self.total, self.caps, self.exposure, self.market = total, caps, exposure, market
        self.drops_out, self.is_loss, self.defaults = drops_out, is_loss, differentiable(total.defaults)
        self.crossed = {cap: sign for cap, sign in caps.items() if total.crosses(cap) or total.tops_out_at(cap)}
        self.certain = exposure.weights * (1 - exposure.recoveries if is_loss else exposure.recoveries)
        self.grids = total.grids
        if total.amounts.shape[1] > 1:
            # A default today settles at the name's mean recovery: one more band, which has no chance of its own.
            self.grids = Grids.of(np.column_stack([total.amounts, self.certain]), total.grids.notional)

    def is_exact(self, refinement: int) -> bool:
        return not self.crossed or self.grids.at(refinement).is_exact

    def is_finest(self, refinement: int) -> bool:
        # An adjoint costs what a price does two grids on.
        return not self.is_exact(refinement) and self.grids.is_finest(self._room, refinement + 2)

    def value(self, weights: Floats, refinement: int) -> float:
        return sum(sign * float(weights @ self.total.capped(cap, refinement)) for cap, sign in self.caps.items())

    def sensitivity(self, weights: Floats, jump_weights: Floats, refinement: int) -> Sensitivity:
        """Of the sum over dates with these weights."""
        total, defaults, exposure = self.total, self.defaults, self.exposure
        up, down = (defaults.model._recovery_bands(exposure.recoveries + step)[1] for step in (_STEP, -_STEP))
        moves = exposure.weights[:, None] * (up - down) / (2 * _STEP) * (-1 if self.is_loss else 1)
        gradient, (jump, moved) = np.zeros(defaults.probabilities.shape), np.zeros((2, len(weights), len(moves)))
        beyond = (sign for cap, sign in self.caps.items() if cap - total.settled >= total.most - TOUCHING)
        if whole := sum(beyond) - sum(sign for cap, sign in self.crossed.items() if not total.crosses(cap)):
            chances = np.einsum("bl,dln->dnb", defaults.bands, defaults.probabilities)
            gradient += whole * (total.amounts @ defaults.bands).T
            jump += whole * (self.certain * (not self.drops_out) - (chances * total.amounts).sum(axis=2))
            moved += whole * (chances * moves).sum(axis=2)
        if self.crossed:
            grid, probed = self.grids.at(refinement), defaults
            if self.grids is not total.grids:
                probed = replace(defaults, bands=np.vstack([defaults.bands, np.zeros(len(defaults.shares))]))
                moves = np.column_stack([moves, np.zeros(len(moves))])
            forced = np.zeros(grid.steps.shape[:2])
            forced[:, -1] = not self.drops_out
            payoffs = np.repeat(self._payoffs(grid)[None], len(weights), axis=0)
            adjoint = probed.adjoint_above(grid, payoffs, forced, moves, grid.floor(min(self.crossed) - total.settled))
            gradient, jump, moved = gradient + adjoint.gradient, jump + adjoint.jump, moved + adjoint.moved
        hazards = in_hazards(weights[:, None, None] * gradient, defaults, exposure, self.market)
        return Sensitivity(hazards, weights @ moved, jump_weights @ jump)

    @property
    def _room(self) -> float:
        return max(self.crossed) - self.total.settled

    def _payoffs(self, grid: Grid) -> Floats:
        """By level: the payoff less its value at the top, and on an exact grid its slope."""
        rooms, signs = np.array(list(self.crossed)) - self.total.settled, np.array(list(self.crossed.values()))
        if not grid.is_exact:
            return np.asarray(-grid.shortfalls(rooms, grid.levels_to(self._room)) @ signs[:, None])
        below = grid.are_below(rooms)
        return np.column_stack([-grid.shortfalls(rooms, len(below)) @ signs, below @ signs])

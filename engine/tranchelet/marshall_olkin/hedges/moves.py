"""How a basket or tranche moves under Marshall-Olkin: with each intensity, and in each kind of shock.

These are the two integrands of its martingale representation (Elouerkhaoui, 2006, proposition 34). Values are the
buyer's clean PV per unit of notional, with whatever a default pays at once.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, Ints
from tranchelet.loss.defaults import GivenDefaults
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.baskets import ShockLadder
from tranchelet.marshall_olkin.defaults import ShockDefaults
from tranchelet.marshall_olkin.methods.named import legs_by
from tranchelet.marshall_olkin.methods.subsets import Enumeration
from tranchelet.marshall_olkin.model import MarshallOlkin
from tranchelet.marshall_olkin.shocks import Shocks
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import legs_of
from tranchelet.pricing.tranche import Structure
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, Tranche
from tranchelet.risk.tranche import tranche_sensitivity

_STEP = 0.01  # in a driver's intensity, relative
_HIDDEN_BY_SAMPLING = 0.1e-4  # as a running spread
_DEFAULTS_TRIED = 3
_FEW = 8  # up to this many names, enumeration is the quickest way to reprice


class _Resolved(MarshallOlkin):
    """A model whose shocks are given, whatever the market's curves say."""

    shocks: Shocks
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, model: MarshallOlkin, shocks: Shocks) -> None:
        checks.store(self, drivers=model.drivers, delivery=model.delivery, shocks=shocks)

    def _shocks(self, market: Market, names: Sequence[str], horizon: float) -> Shocks:
        own, position = self.shocks, {name: at for at, name in enumerate(self.shocks.names)}
        kept, pieces = [position[name] for name in names], max(1, int((own.starts < horizon).sum()))
        live = np.flatnonzero(own.loadings[:pieces, :, kept].any(axis=(0, 2)))
        loadings, drivers = own.loadings[:pieces, live][:, :, kept], tuple(own.drivers[at] for at in live)
        given = (own.intensities[live], own.starts[:pieces], loadings, own.idiosyncratic[:pieces, kept])
        return Shocks(tuple(names), drivers, *given, steepness=np.zeros(loadings.shape[1:]))


def _struck(defaults: ShockDefaults, loadings: Floats) -> ShockDefaults:
    """The same defaults with one more shock today."""
    before = np.ones((len(defaults.times), 1)) if defaults.spared is None else defaults.spared
    probabilities = defaults.probabilities.copy()
    probabilities[:, 1:] += loadings * (1 - probabilities[:, 1:])
    return replace(defaults, probabilities=probabilities, spared=before * (1 - loadings))


class ShockMoves:
    """The factors are the drivers' intensities and then the names' idiosyncratic ones, each moving as a whole curve."""

    def __init__(self, trade: NthToDefault | Tranche, market: Market, model: MarshallOlkin) -> None:
        self.trade, self.market, self.exposure = trade, market, Exposure.of(trade.pool, market)
        self.timeline = trade._timeline(market.valuation_date)
        self.shocks = model._shocks(market, self.exposure.names, float(self.timeline.times[-1]))
        self.model, self.losses = _Resolved(model, self.shocks), 1 - self.exposure.recoveries
        self.order = np.argsort(model._delivery_order(self.exposure.names, self.exposure.recoveries), kind="stable")
        self.legs = self._legs(trade, self.model, None)
        self.value = self._worth(self.legs)

    def _legs(self, trade: NthToDefault | Tranche, model: MarshallOlkin, effort: float | None) -> Legs:
        if len(self.losses) <= _FEW and trade.pool.survivors:
            return legs_by(Enumeration, [trade], self.market, model)[0]
        return legs_of([trade], self.market, model, effort)[0]

    def scaled(self, factors: Floats) -> Shocks:
        drivers, names = np.split(factors, [len(self.shocks.drivers)])
        shocks = self.shocks
        return replace(shocks, intensities=shocks.intensities * drivers, idiosyncratic=shocks.idiosyncratic * names)

    def change(self, shocks: Shocks, defaulted: Ints, *, is_sampled: bool = False) -> float:
        """By repricing in full, after other intensities and the defaults of some names in that order."""
        effort, before = self._for_sampling if is_sampled else (self.legs.effort, self.value)
        return self._after(shocks, defaulted, effort) - before

    def _after(self, shocks: Shocks, defaulted: Ints, effort: float) -> float:
        trade, pool, recoveries = self.trade, self.trade.pool, self.exposure.recoveries
        settled = [*pool.defaults, *((self.exposure.names[at], float(recoveries[at])) for at in defaulted)]
        pays = float(not self.timeline.is_forward)
        if isinstance(trade, NthToDefault) and len(settled) >= trade.rank:
            return pays * float(self.losses[defaulted[trade.rank - len(pool.defaults) - 1]])
        after, paid = replace(trade, pool=Pool(pool.names, pool.notionals, settled, pool.fixed_recoveries)), 0.0
        if isinstance(trade, Tranche) and isinstance(after, Tranche):
            paid = pays * (after.remaining().loss_paid - trade.remaining().loss_paid) / trade.notional
        return paid + self._worth(self._legs(after, _Resolved(self.model, shocks), effort))

    def _worth(self, legs: Legs) -> float:
        return legs.protection - self.trade.coupon * legs.annuity

    @cached_property
    def _for_sampling(self) -> tuple[float, float]:
        """The coarsest loss grid that sampling error would hide, and today's value on it.

        Defaults bring a strike nearer, where a grid does worse, so a few are tried too.
        """
        grids = range(1, math.ceil(self.legs.effort) if isinstance(self.trade, Tranche) else 0)
        trials = [self.order[:count] for count in range(_DEFAULTS_TRIED + 1)] if grids else []
        true = [self._after(self.shocks, each, self.legs.effort) for each in trials]
        for grid in grids:
            found = [self._after(self.shocks, each, grid) for each in trials]
            if np.abs(np.subtract(found, true)).max() <= _HIDDEN_BY_SAMPLING * self.legs.annuity:
                return grid, found[0]
        return self.legs.effort, self.value

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """With every loading held, so that a move in a hazard is one in its idiosyncratic part."""
        return self.model._sensitivity(self.trade, self.market)

    def in_factors(self) -> Floats:
        """The slope in the log of each factor."""
        shocks, nobody = self.shocks, np.zeros(0, np.int64)
        steps = _STEP * np.eye(len(shocks.drivers), len(shocks.drivers) + len(shocks.names))
        up, down = np.array([[self.change(self.scaled(1 + sign * step), nobody) for step in steps] for sign in (1, -1)])
        alone = (self.sensitivity.hazards[:, : len(shocks.starts)] * shocks.idiosyncratic.T).sum(axis=1)
        return np.append((up - down) / (2 * _STEP), alone)

    def in_shock(self, loadings: Floats) -> Floats:
        """By name: the mean change in a shock today, given that it takes that name.

        The shock takes the others independently, so this is a jump to default from a pool that is already struck. One
        adjoint pass gives it for every name, where theorem 35 has a sum over all sets of names.
        """
        if isinstance(self.trade, NthToDefault):
            return self._basket_in_shock(loadings)
        structure = self._structure
        defaults = structure.bases(self.model).loss.defaults
        assert isinstance(defaults, ShockDefaults)
        models, values, effort = (self.model, GivenDefaults(_struck(defaults, loadings))), [], None
        for model in models:
            result = structure.price([self.trade], model, effort)[0]
            effort = result.legs.effort
            paid = 0.0 if self.timeline.is_forward else result.loss[0]
            values.append(paid + self._worth(result.legs))
        jumps = tranche_sensitivity(self.trade, self.market, models[1], effort or None).jump
        return np.asarray(values[1] - values[0] + jumps)

    @cached_property
    def _structure(self) -> Structure:
        assert isinstance(self.trade, Tranche)
        return Structure(self.trade, self.market)

    @cached_property
    def _ladder(self) -> ShockLadder:
        assert isinstance(self.trade, NthToDefault)
        return ShockLadder([self.trade], self.market, self.model)

    @cached_property
    def _terms(self) -> list[tuple[Floats, ShockDefaults, Floats]]:
        """A basket's value is a constant and these weights on its chances of having been triggered, which come last."""
        ladder, rule = self._ladder, self._ladder.rule
        terms = [(ladder.mean_loss * rule.on_loss + self.trade.coupon * rule.on_outstanding, ladder.defaults)]
        if ladder.excess is not None:
            discounted = rule.middle_factors @ ladder.quadrature[1]
            terms += [(discounted * blow.worth, defaults) for blow, defaults in ladder.blows()]
        return [(weights, own, 1 - ladder.alive(own)[:, 0]) for weights, own in terms if weights.any()]

    def _basket_in_shock(self, loadings: Floats) -> Floats:
        ladder, change = self._ladder, np.zeros(len(loadings))
        for weights, defaults, triggered in self._terms:
            struck = _struck(defaults, loadings)
            change += weights @ (1 - ladder.alive(struck)[:, 0] - triggered)
            change += weights @ struck.triggered_in_hazards(ladder.size, 1.0).jump
        if self.timeline.is_forward:
            return change
        # Row k counts the names taken so far, in the order of delivery, when name k is sure to be.
        taken = np.zeros((len(loadings), ladder.size))
        taken[:, 0] = 1.0
        for name in self.order.tolist():
            moved = taken * loadings[name]
            moved[name] = taken[name]
            change += self.losses[name] * moved[:, -1]
            taken -= moved
            taken[:, 1:] += moved[:, :-1]
        return change
